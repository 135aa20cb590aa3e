package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"fancl/store"
)

func newBackupCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save a running daemon's ratings, offsets and models to a file",
		Long: `Save a consistent copy of the store while the daemon runs, and check it.
With - the copy goes to standard output, unchecked.`,
		Example: "  fancl backup fancl-$(date +%F).backup\n  fancl backup - | gzip > fancl.backup.gz",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return backUp(command.Context(), a, args[0])
		},
	}
	addClientFlags(command)
	return command
}

func backUp(ctx context.Context, a *app, path string) error {
	check := func(draft string) error {
		stats, err := store.Check(ctx, draft, nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(a.stdout, "Saved %s.\n", describeStore(stats))
		return nil
	}
	return a.download(ctx, a.warnIfFromShard(getRequest("/v1/backup", nil)), path, check)
}

func describeStore(s store.Stats) string {
	return fmt.Sprintf("%d ratings by %d users on %d items (%s)", s.Ratings, s.Users, s.Items, bytesCell(s.Bytes))
}
