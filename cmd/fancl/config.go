package main

import (
	"io"

	"github.com/spf13/cobra"

	"fancl/config"
)

func newConfigCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:         "config",
		Short:       "Print a config file with every setting and its default",
		Example:     "  fancl config > fancl.yaml\n  fancl serve --config fancl.yaml",
		Args:        cobra.NoArgs,
		Annotations: map[string]string{withoutSettings: "yes"},
		RunE: func(*cobra.Command, []string) error {
			_, err := io.WriteString(a.stdout, config.Example())
			return err
		},
	}
}
