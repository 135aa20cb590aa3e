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
	parts  []part // in place of text, if the file gives a list or a mapping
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
func apply(e entry, table map[string]placedSetting, flags *pflag.FlagSet) error {
	var err error
	s, isSetting := table[e.name]
	switch {
	case isSetting:
		err = s.value.take(e)
	case fillable(flags.Lookup(e.name)):
		err = fillFlag(flags, e)
	}
	switch {
	case err == nil:
		return nil
	case s.value.secret, e.parts != nil:
		return fmt.Errorf("%s: %w", e.source, err)
	}
	return fmt.Errorf("%s: bad value %q: %w", e.source, e.text, err)
}

// fillable reports whether a command's own flag may take its value from the file or the environment.
func fillable(flag *pflag.Flag) bool {
	return flag != nil && !flag.Changed && flag.Annotations[commandLineOnly] == nil
}

// fillFlag gives a repeatable flag each element of a list, and any other flag one value.
func fillFlag(flags *pflag.FlagSet, e entry) error {
	if e.parts == nil {
		return flags.Set(e.name, e.text)
	}
	_, repeatable := flags.Lookup(e.name).Value.(pflag.SliceValue)
	if !repeatable {
		return flags.Set(e.name, joinParts(e.parts))
	}
	for _, p := range e.parts {
		if err := flags.Set(e.name, p.String()); err != nil {
			return err
		}
	}
	return nil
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

// flagName spells a key or a variable as its flag does.
func flagName(s string) string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimSpace(s), "_", "-"))
}
