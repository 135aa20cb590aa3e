package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"fancl/config"
	"fancl/internal/training/modelstore"
	"fancl/store"
)

func newCheckCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "check [FOLDER|BACKUP]",
		Short: "Verify every page, block and model of a store or a backup",
		Long: `Verify a backup, or a data folder whose daemon is stopped. Nothing is changed.
To check a running daemon's store, take a backup.`,
		Example: "  fancl check --data ./data\n  fancl check fancl.backup",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return checkStore(command.Context(), a, a.config.Data)
			}
			return checkStore(command.Context(), a, args[0])
		},
	}
	config.AddFlags(command.Flags(), "data")
	return command
}

// checkStore reports damaged events and damaged models separately, because only damaged events stop the daemon.
func checkStore(ctx context.Context, a *app, path string) error {
	var damagedBlobs error
	checkBlob := func(name string, data []byte, err error) {
		if err == nil {
			err = modelstore.CheckBlob(name, data)
		}
		if err != nil {
			damagedBlobs = errors.Join(damagedBlobs, fmt.Errorf("%s: %w", name, err))
		}
	}
	stats, err := store.Check(ctx, path, checkBlob)
	if err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "Whole: %s.\n", describeStore(stats))
	if damagedBlobs != nil {
		const advice = "the daemon will serve the model before a damaged one; run fancl train to replace it"
		return fmt.Errorf("%w\n%s", damagedBlobs, advice)
	}
	return nil
}
