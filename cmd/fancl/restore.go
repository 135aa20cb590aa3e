package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"fancl/config"
	"fancl/store"
)

func newRestoreCommand(a *app) *cobra.Command {
	var force bool
	command := &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a backup the store of a data folder",
		Long: `Check a backup and make it the store of a data folder whose daemon is stopped;
- is standard input. The daemon then reads on from the backup's Kafka offsets.`,
		Example: `  fancl restore fancl.backup --data ./data
  gunzip -c fancl.backup.gz | fancl restore - --data ./data --force`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return restore(command.Context(), a, args[0], force)
		},
	}
	config.AddFlags(command.Flags(), "data")
	command.Flags().BoolVar(&force, "force", false, "Replace the store that the folder holds")
	return command
}

func restore(ctx context.Context, a *app, path string, force bool) error {
	backup := os.Stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		backup = file
	}
	stats, err := store.Restore(ctx, backup, a.config.Data, force)
	if err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "Restored %s.\n", describeStore(stats))
	return nil
}
