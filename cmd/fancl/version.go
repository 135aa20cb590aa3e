package main

import (
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set for a release with -ldflags "-X main.version=v1.2.3".
var version string

func newVersionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:         "version",
		Short:       "Print the version",
		Example:     "  fancl version",
		Args:        cobra.NoArgs,
		Annotations: map[string]string{withoutSettings: "yes"},
		RunE: func(*cobra.Command, []string) error {
			_, err := io.WriteString(a.stdout, versionLine())
			return err
		},
	}
}

// addVersionFlag makes fancl --version print the version, and fancl alone print the help.
// Cobra's own flag would need SetVersionTemplate. A template can call any method by name,
// so the linker would keep every exported method, which is megabytes of unused code.
func addVersionFlag(root *cobra.Command) {
	wanted := root.Flags().BoolP("version", "v", false, "version for fancl")
	root.RunE = func(*cobra.Command, []string) error {
		if !*wanted {
			return root.Help()
		}
		_, err := io.WriteString(root.OutOrStdout(), versionLine())
		return err
	}
}

func versionLine() string {
	return fmt.Sprintf("fancl %s (%s, %s/%s)\n", buildVersion(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// buildVersion returns the release's version, or else the one Go took from the checkout.
func buildVersion() string {
	if version != "" {
		return version
	}
	info, ok := debug.ReadBuildInfo()
	if ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
