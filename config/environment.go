package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"fancl/internal/support/suggest"
)

// fromEnvironment returns the non-empty FANCL_* variables. It refuses one that
// looks like a mistyped setting, and skips other unknown ones.
func fromEnvironment(environ, known []string) ([]entry, error) {
	var entries []entry
	for _, assignment := range environ {
		source, text, _ := strings.Cut(assignment, "=")
		rest, ours := strings.CutPrefix(source, variablePrefix)
		if !ours || text == "" || serviceVariable.MatchString(assignment) {
			continue
		}
		name := flagName(rest)
		if slices.Contains(known, name) {
			entries = append(entries, entry{name: name, text: text, source: source})
			continue
		}
		if name == "port" {
			return nil, fmt.Errorf("unknown variable %s: set %s to HOST:PORT", source, variable("listen"))
		}
		meant := suggest.Nearest(name, known)
		if meant != "" {
			return nil, fmt.Errorf("unknown variable %s: did you mean %s?", source, variable(meant))
		}
	}
	return entries, nil
}

// serviceVariable matches what Kubernetes sets in every pod for each Service of
// its namespace. A Service named fancl, or fancl-anything, gets our prefix.
var serviceVariable = regexp.MustCompile(`^\w+_(` +
	`PORT=(tcp|udp|sctp)://|` +
	`PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=|` +
	`SERVICE_(HOST|PORT(_\w+)?)=)`)
