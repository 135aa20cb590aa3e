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

	entries, err := fromEnvironment(environ, append(slices.Clone(known), fileFlag))
	if err != nil {
		return Config{}, err
	}
	given := map[string]bool{}
	flags.Visit(func(f *pflag.Flag) {
		given[f.Name] = true
		entries = append(entries, entry{f.Name, f.Value.String(), "--" + f.Name})
	})
	if path := latest(entries)[fileFlag].text; path != "" {
		inFile, err := fromFile(path, known)
		if err != nil {
			return Config{}, err
		}
		entries = append(inFile, entries...)
	}

	winners := latest(entries)
	for _, name := range slices.Sorted(maps.Keys(winners)) {
		e := winners[name]
		s, isSetting := table[name]
		switch {
		case isSetting:
			err = s.value.set(e.text)
		case !given[name] && flags.Lookup(name) != nil:
			err = flags.Set(name, e.text)
		}
		if err != nil && s.value.secret {
			return Config{}, fmt.Errorf("%s: %w", e.source, err)
		}
		if err != nil {
			return Config{}, fmt.Errorf("%s: bad value %q: %w", e.source, e.text, err)
		}
	}
	if err := c.readSecrets(); err != nil {
		return Config{}, err
	}
	return c, nil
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
// looks like a mistyped setting, and skips other strangers, as Kubernetes sets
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
			entries = append(entries, entry{name, text, source})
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

// nearest returns the known name that name is likely a slip for, or "".
func nearest(name string, known []string) string {
	best, least := "", 1+min(2, len(name)/5+1)
	for _, candidate := range known {
		if d := editDistance(name, candidate); d < least && d < len(candidate)/2 {
			best, least = candidate, d
		}
	}
	return best
}

// editDistance counts the insertions, deletions and substitutions from a to b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
