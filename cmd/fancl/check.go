package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"fancl/config"
	"fancl/internal/modelstore"
	"fancl/store"
)

func init() { register(newCheckCommand) }

func newCheckCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "check [FOLDER|BACKUP]",
		Short: "Verify every page, block and model of a store or a backup",
		Long: `Verify a backup, or a data folder whose daemon is stopped. Nothing is changed.
To check a running daemon's store, take a backup.`,
		Example: "  fancl check --data ./data\n  fancl check fancl.backup",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			var faults error
			stats, err := store.Check(command.Context(), append(args, a.config.Data)[0], func(name string, data []byte, err error) {
				if err == nil {
					err = modelstore.CheckBlob(name, data)
				}
				if err != nil {
					faults = errors.Join(faults, fmt.Errorf("%s: %w", name, err))
				}
			})
			if err != nil {
				return err
			}
			fmt.Fprintf(a.stdout, "Whole: %s.\n", describeStore(stats))
			if faults != nil {
				return fmt.Errorf("%w\nthe daemon will serve the model before a damaged one; run fancl train to replace it", faults)
			}
			return nil
		},
	}
	config.AddFlags(command.Flags(), "data")
	return command
}
