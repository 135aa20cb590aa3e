package config

import "github.com/spf13/pflag"

// fileFlag names the flag, and so the variable, that says where the file is.
const fileFlag = "config"

// AddFlags gives a command --config and the flags of the named settings, or
// with no names those of all the daemon's. It panics on an unknown name.
// Each flag's annotation "section" has the title under which fancl config lists its setting.
func AddFlags(flags *pflag.FlagSet, names ...string) {
	if len(names) == 0 {
		names = daemonSettingNames()
	}
	if flags.Lookup(fileFlag) == nil {
		flags.String(fileFlag, "", "YAML `FILE` of settings; see fancl config")
	}
	defaults := Default()
	table := defaults.table()
	for _, name := range names {
		s, known := table[name]
		if !known {
			panic("config: no setting is named " + name)
		}
		if flags.Lookup(name) != nil {
			continue
		}
		flag := flags.VarPF(&flagText{value: s.value}, name, "", s.help)
		flag.Annotations = map[string][]string{"section": {s.section}}
		if s.value.form == booleanForm {
			flag.NoOptDefVal = "true"
		}
	}
}

const commandLineOnly = "command-line-only"

// CommandLineOnly keeps Load from filling one of a command's own flags from the
// file or the environment. It panics if there is no such flag.
func CommandLineOnly(flags *pflag.FlagSet, name string) {
	if err := flags.SetAnnotation(name, commandLineOnly, []string{"true"}); err != nil {
		panic(err)
	}
}

func daemonSettingNames() []string {
	var names []string
	for _, section := range new(Config).sections() {
		if section.title == clientSection {
			continue
		}
		for _, s := range section.settings {
			names = append(names, s.name)
		}
	}
	return names
}

// flagText only keeps a flag's text. Load parses it, so that every source gets
// the same checks and pflag never quotes a secret in an error.
type flagText struct {
	value value
	text  string
	given bool
}

func (f *flagText) Set(s string) error {
	if f.given && f.value.many {
		s = f.text + "," + s
	}
	f.text = s
	f.given = true
	return nil
}

func (f *flagText) String() string {
	if f.given {
		return f.text
	}
	return f.value.shown
}

func (f *flagText) Type() string { return f.value.form }

// IsBoolFlag keeps "(default false)" out of the help.
func (f *flagText) IsBoolFlag() bool { return f.value.form == booleanForm }
