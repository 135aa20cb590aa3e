package main

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/store"
)

func init() { register(newBackupCommand) }

func newBackupCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "backup FILE",
		Short:   "Save a running daemon's ratings, offsets and models to a file",
		Long:    "Save a consistent copy of the store while the daemon runs, and check it.\nWith - the copy goes to standard output, unchecked.",
		Example: "  fancl backup fancl-$(date +%F).backup\n  fancl backup - | gzip > fancl.backup.gz",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return a.download(command.Context(), client.Request{Method: http.MethodGet, Path: "/v1/backup"}, args[0], func(draft string) error {
				stats, err := store.Check(command.Context(), draft, nil)
				if err == nil {
					fmt.Fprintf(a.stdout, "Saved %s.\n", describeStore(stats))
				}
				return err
			})
		},
	}
	addClientFlags(command)
	return command
}

func describeStore(s store.Stats) string {
	return fmt.Sprintf("%d ratings by %d users on %d items (%s)", s.Ratings, s.Users, s.Items, bytesCell(s.Bytes))
}
