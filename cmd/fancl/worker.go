package main

import (
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/internal/cluster/worker"
)

// workerFlags are the flags that belong to this command alone. Its other flags are settings of package config.
type workerFlags struct {
	host                string
	cold, search, force bool
}

func newWorkerCommand(a *app) *cobra.Command {
	var f workerFlags
	command := &cobra.Command{
		Use:     "worker",
		Short:   "Fit one share of the users, for fancl.spark.train, which starts it",
		Example: "  fancl worker --host 10.0.0.7",
		Hidden:  true,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			options, err := f.options(a)
			if err != nil {
				return usageError{err}
			}
			limitGarbage()
			return worker.Run(command.Context(), os.Stdin, a.stdout, options)
		},
	}
	flags := command.Flags()
	config.AddFlags(flags, "feedback", "scale", "like", "robust", "penalty", "threads")
	config.AddFlags(flags, "event-types", "time-format", "time-zone")
	flags.StringVar(&f.host, "host", "127.0.0.1", "`HOST` at which the other workers reach this one")
	flags.BoolVar(&f.cold, "cold", false, "Only compare with the previous model, and start from nothing")
	flags.BoolVar(&f.search, "search", false, "Look near the previous model's λ again, and learn the ranker afresh")
	flags.BoolVar(&f.force, "force", false, "Pass any finite model, whatever the gate says")
	for _, name := range []string{"host", "cold", "search", "force"} {
		config.CommandLineOnly(flags, name)
	}
	return command
}

func (f workerFlags) options(a *app) (o worker.Options, err error) {
	o = worker.Options{
		Host:   f.host,
		Events: daemon.EventOptions(a.config),
		Log:    a.log,
	}
	o.Rules, err = daemon.RulesOf(&a.config)
	if err != nil {
		return o, err
	}
	o.Model, err = daemon.ModelOptions(a.config)
	o.Model.Cold = f.cold
	o.Model.Search = f.search
	o.Model.Force = f.force
	return o, err
}

// limitGarbage keeps garbage to a small share of the heap. That is cheap, as ratings and factors hold no pointers.
func limitGarbage() {
	const garbagePercent = 15
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(garbagePercent)
	}
}
