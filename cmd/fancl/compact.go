package main

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/config"
	"fancl/store"
)

func init() { register(newCompactCommand) }

type compaction struct {
	Before int64 `json:"bytes_before"`
	After  int64 `json:"bytes_after"`
}

func (c compaction) tables() [][][]string {
	return [][][]string{sentence("Compacted the store from %s to %s.", bytesCell(c.Before), bytesCell(c.After))}
}

func newCompactCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "compact",
		Short: "Rewrite the store without superseded events and deleted users",
		Long: `Rewrite the store, so that no file in the data folder holds a deleted user's id
or ratings. The daemon does it while it runs. Without --server, a folder that no
daemon holds is compacted directly.`,
		Example: "  fancl compact\n  fancl compact --data ./data",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if a.config.Server == "" {
				result, err := compactFolder(command.Context(), a.config.Data)
				if err == nil {
					_, err = printAnswer(a, command, result, compaction.tables)
				}
				if !errors.Is(err, store.ErrLocked) && (!errors.Is(err, fs.ErrNotExist) || command.Flags().Changed("data")) {
					return err
				}
			}
			return query(a, command, client.Request{Method: http.MethodPost, Path: "/v1/compact"}, compaction.tables)
		},
	}
	addQueryFlags(command)
	config.AddFlags(command.Flags(), "data")
	return command
}

func compactFolder(ctx context.Context, dir string) (json.RawMessage, error) {
	s, err := store.OpenExisting(ctx, dir)
	if err != nil {
		return nil, err
	}
	before := s.Stats().Bytes
	if err := errors.Join(s.Compact(ctx), s.Close()); err != nil {
		return nil, err
	}
	return json.Marshal(compaction{before, s.Stats().Bytes})
}
