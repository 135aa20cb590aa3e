package config

import (
	"fmt"
	"strconv"
	"strings"
)

const exampleHeader = `# Settings of fancl, with their defaults. Uncomment what you change, and pass the
# file as --config FILE. Each key is also a flag (--log-level) and a variable
# (FANCL_LOG_LEVEL); a flag wins over a variable, and a variable over this file.
`

// Example returns a config file that explains every setting and shows its
// default, commented out.
func Example() string {
	var out strings.Builder
	out.WriteString(exampleHeader)
	defaults := Default()
	for _, section := range defaults.sections() {
		fmt.Fprintf(&out, "\n## %s\n", section.title)
		for _, s := range section.settings {
			fmt.Fprintf(&out, "\n# %s.\n", s.help)
			if s.value.shown == "" || strings.Contains(s.value.form, "|") {
				fmt.Fprintf(&out, "# Takes %s\n", s.value.form)
			}
			shown := s.value.shown
			if shown == "" || strings.Contains(shown, " ") {
				shown = strconv.Quote(shown)
			}
			fmt.Fprintf(&out, "#%s: %s\n", key(s.name), shown)
		}
	}
	return out.String()
}
