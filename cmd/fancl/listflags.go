package main

import (
	"net/url"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"fancl/internal/lists/recommend"
)

// listFlags are a command's flags for the parameters of a kind of list.
type listFlags struct {
	kind  recommend.Kind
	flags *pflag.FlagSet
}

func flagOf(p recommend.Parameter) string { return strings.ReplaceAll(p.Name, "_", "-") }

func addListFlags(command *cobra.Command, kind recommend.Kind) listFlags {
	flags := command.Flags()
	for _, p := range recommend.Parameters(kind) {
		if p.Usage == "" {
			continue
		}
		name, short := flagOf(p), ""
		if len(name) == 1 {
			short = name
		}
		switch p.Form {
		case recommend.Whole:
			flags.UintP(name, short, 0, p.Usage)
		case recommend.Number:
			flags.Float64(name, 0, p.Usage)
		case recommend.Flag:
			flags.Bool(name, false, p.Usage)
		case recommend.Text, recommend.ID:
			flags.String(name, "", p.Usage)
		case recommend.IDs, recommend.Texts:
			flags.StringArray(name, nil, p.Usage)
		}
	}
	return listFlags{kind: kind, flags: flags}
}

// parameters returns the flags that were given. The daemon checks them, and has the defaults.
func (l listFlags) parameters() url.Values {
	parameters := url.Values{}
	for _, p := range recommend.Parameters(l.kind) {
		if !l.flags.Changed(flagOf(p)) {
			continue
		}
		value := l.flags.Lookup(flagOf(p)).Value
		parameters.Set(p.Name, value.String())
		if repeated, ok := value.(pflag.SliceValue); ok {
			parameters[p.Name] = repeated.GetSlice()
		}
	}
	if parameters.Get("max_per_category") == "0" { // the flag takes 0 for no limit, and the route does not
		parameters.Del("max_per_category")
	}
	return parameters
}
