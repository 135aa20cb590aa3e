version: "2"
run:
  build-tags: [kafka, browser, compat]
linters:
  default: standard
  enable: [bodyclose, errorlint, exhaustive, misspell, nolintlint, revive, unconvert]
  settings:
    exhaustive:
      # Other people's enums, such as reflect.Kind, have many values that cannot occur here.
      # The kernels fall back on pure Go for any instruction set.
      ignore-types:
        - '^(fancl/model/internal/kernel\.level|reflect|time|syscall|go/|encoding/|github\.com/|google\.golang\.org/|go\.yaml\.in/|golang\.org/|gonum\.org/)'
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
