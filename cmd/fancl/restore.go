package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"fancl/config"
	"fancl/store"
)

func init() { register(newRestoreCommand) }

func newRestoreCommand(a *app) *cobra.Command {
	var force bool
	command := &cobra.Command{
		Use:   "restore FILE",
		Short: "Make a backup the store of a data folder",
		Long: `Check a backup and make it the store of a data folder whose daemon is stopped;
- is standard input. The daemon then reads on from the backup's Kafka offsets.`,
		Example: "  fancl restore fancl.backup --data ./data\n  gunzip -c fancl.backup.gz | fancl restore - --data ./data --force",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) (err error) {
			backup := os.Stdin
			if args[0] != "-" {
				if backup, err = os.Open(args[0]); err != nil {
					return err
				}
				defer backup.Close()
			}
			stats, err := store.Restore(command.Context(), backup, a.config.Data, force)
			if err == nil {
				fmt.Fprintf(a.stdout, "Restored %s.\n", describeStore(stats))
			}
			return err
		},
	}
	config.AddFlags(command.Flags(), "data")
	command.Flags().BoolVar(&force, "force", false, "Replace the store that the folder holds")
	return command
}
