package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// entry is one value from the file, the environment or the command line.
type entry struct {
	name   string // as a flag spells it
	text   string
	source string // how an error names it
}

// Load reads the settings from the file that --config or FANCL_CONFIG names,
// from environ (as os.Environ gives it) and from the parsed flags.
//
// Flags that are a command's own, and not settings, are also filled from the
// file and the environment. otherFlags names those of every command, so that
// one file can serve them all.
func Load(flags *pflag.FlagSet, environ, otherFlags []string) (Config, error) {
	c := Default()
	table := c.table()
	known := slices.Concat(slices.Sorted(maps.Keys(table)), otherFlags)
	entries, err := gather(flags, environ, known)
	if err != nil {
		return Config{}, err
	}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		if err := apply(entries[name], table, flags); err != nil {
			return Config{}, err
		}
	}
	if err := c.readSecrets(); err != nil {
		return Config{}, err
	}
	return c, nil
}

// gather returns the entry that wins for each name: a flag over a variable, and
// a variable over the file.
func gather(flags *pflag.FlagSet, environ, known []string) (map[string]entry, error) {
	entries, err := fromEnvironment(environ, append(slices.Clone(known), fileFlag))
	if err != nil {
		return nil, err
	}
	entries = append(entries, fromFlags(flags)...)
	path := latest(entries)[fileFlag].text
	if path == "" {
		return latest(entries), nil
	}
	inFile, err := fromFile(path, known)
	if err != nil {
		return nil, err
	}
	return latest(append(inFile, entries...)), nil
}

// apply gives an entry to its setting, or else to the command's own flag of that name.
func apply(e entry, table map[string]setting, flags *pflag.FlagSet) error {
	var err error
	s, isSetting := table[e.name]
	switch {
	case isSetting:
		err = s.value.set(e.text)
	case flags.Lookup(e.name) != nil && !flags.Changed(e.name):
		err = flags.Set(e.name, e.text)
	}
	switch {
	case err == nil:
		return nil
	case s.value.secret:
		return fmt.Errorf("%s: %w", e.source, err)
	}
	return fmt.Errorf("%s: bad value %q: %w", e.source, e.text, err)
}

func fromFlags(flags *pflag.FlagSet) []entry {
	var entries []entry
	flags.Visit(func(f *pflag.Flag) {
		entries = append(entries, entry{name: f.Name, text: f.Value.String(), source: "--" + f.Name})
	})
	return entries
}

// latest keeps the last entry of each name.
func latest(entries []entry) map[string]entry {
	byName := map[string]entry{}
	for _, e := range entries {
		byName[e.name] = e
	}
	return byName
}

// fromEnvironment returns the non-empty FANCL_* variables. It refuses one that
// looks like a mistyped setting, and skips other unknown ones, as Kubernetes sets
// FANCL_SERVICE_HOST and the like for a service named fancl.
func fromEnvironment(environ, known []string) ([]entry, error) {
	var entries []entry
	for _, assignment := range environ {
		source, text, _ := strings.Cut(assignment, "=")
		rest, ours := strings.CutPrefix(source, variablePrefix)
		if !ours || text == "" {
			continue
		}
		name := flagName(rest)
		if slices.Contains(known, name) {
			entries = append(entries, entry{name: name, text: text, source: source})
		} else if meant := nearest(name, known); meant != "" {
			return nil, fmt.Errorf("unknown variable %s: did you mean %s?", source, variable(meant))
		}
	}
	return entries, nil
}

// flagName spells a key or a variable as its flag does.
func flagName(s string) string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimSpace(s), "_", "-"))
}

// nearest returns the known name that name is likely a typo of, or "".
func nearest(name string, known []string) string {
	limit := 2
	if len(name) < 5 {
		limit = 1
	}
	best := ""
	for _, candidate := range known {
		distance := editDistance(name, candidate)
		if distance <= limit && distance < len(candidate)/2 {
			best = candidate
			limit = distance - 1
		}
	}
	return best
}

// editDistance counts the insertions, deletions and substitutions from a to b.
func editDistance(a, b string) int {
	// After i rounds, previous[j] is the distance from a[:i] to b[:j].
	previous := make([]int, len(b)+1)
	current := make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}
	for i := range len(a) {
		current[0] = i + 1
		for j := range len(b) {
			substitution := previous[j]
			if a[i] != b[j] {
				substitution++
			}
			current[j+1] = min(substitution, current[j]+1, previous[j+1]+1)
		}
		previous, current = current, previous
	}
	return previous[len(b)]
}
