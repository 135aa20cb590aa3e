package main

import (
	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
)

func newServeCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run the daemon",
		Long: `Run the daemon: store events, train, and answer queries.

Without --brokers, events arrive over HTTP alone.`,
		Example: `  fancl serve --data ./data
  fancl serve --data ./data --brokers kafka-1:9092,kafka-2:9092 --topic ratings
  fancl serve --config fancl.yaml`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			d, err := daemon.New(a.config, a.log, buildVersion())
			if err != nil {
				return usageError{err}
			}
			return d.Run(command.Context(), nil)
		},
	}
	config.AddFlags(command.Flags())
	groupFlags(command, "data", "listen", "feedback", "event-types", "placements", "brokers", "topic", "api-key-file", "config")
	return command
}
