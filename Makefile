# `make help` lists the targets. Each installs the tools that it lacks. .ci/run runs each target test-NAME.

# All of model but the two packages whose tests are many whole fits. The kernels' own tests have one.
KERNEL_USERS = $(filter-out fancl/model fancl/model/internal/tune,$(shell go list ./model/...))

.PHONY: build test test-short lint check help
.PHONY: test-api test-compat test-race test-kernels test-kafka test-formats test-python test-spark
.PHONY: test-debezium test-browser test-release

build: ## The binary, as ./fancl
	CGO_ENABLED=0 go build -ldflags '-s -w' -o fancl ./cmd/fancl

test: ## Unit, property and end-to-end tests
	go test ./...

test-short: ## The quick ones among them
	go test -short ./...

lint: ## Go, Python, the alerts and generated files
	scripts/lint

check: ## All that CI runs
	.ci/run

test-api: ## The Go API against each release
	scripts/test-compat api

test-compat: ## The Go API, the commands, the routes and stored data against each release
	scripts/test-compat

test-race: ## The quick tests, and the real binary, under the race detector
	scripts/test-race

test-kernels: ## The pure-Go and AVX2 kernels, and NEON under qemu-user
	go test -tags purego -short $(KERNEL_USERS)
	GODEBUG=cpu.avx512f=off go test -count 1 -short $(KERNEL_USERS)
	scripts/test-neon

test-kafka: ## Against Apache Kafka; needs Java
	scripts/test-kafka

test-formats: ## Files and messages from other libraries, and a real schema registry; needs Java
	scripts/test-formats

test-debezium: ## PostgreSQL's changes through Debezium; needs Java
	scripts/test-debezium

test-python: ## The Python client, and the OpenAPI spec against the daemon
	scripts/test-python

test-spark: ## Training on Spark, with real executors; needs Java
	scripts/test-spark

test-browser: ## The dashboard, in headless Chromium
	scripts/test-browser

test-release: ## The archives and go install, outside the checkout
	scripts/test-release

help: ## This list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-14s %s\n", $$1, $$2}' Makefile
