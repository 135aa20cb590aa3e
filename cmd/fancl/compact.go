package main

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"fancl/config"
	"fancl/store"
)

type compaction struct {
	Before int64 `json:"bytes_before"`
	After  int64 `json:"bytes_after"`
}

func (c compaction) tables() []cells {
	return []cells{sentence("Compacted the store from %s to %s.", bytesCell(c.Before), bytesCell(c.After))}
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
			return compact(a, command)
		},
	}
	addQueryFlags(command)
	config.AddFlags(command.Flags(), "data")
	return command
}

// compact rewrites the data folder. If a daemon holds the folder, or was named, it is asked to do so instead.
func compact(a *app, command *cobra.Command) error {
	request := postRequest("/v1/compact", nil)
	if a.config.Server != "" {
		return query(a, command, request, compaction.tables)
	}
	result, err := compactFolder(command.Context(), a.config.Data)
	// A folder that was not named and does not exist belongs to a daemon elsewhere.
	elsewhere := errors.Is(err, fs.ErrNotExist) && !command.Flags().Changed("data")
	if elsewhere || errors.Is(err, store.ErrLocked) {
		return query(a, command, request, compaction.tables)
	}
	if err != nil {
		return err
	}
	_, err = printAnswer(a, command, result, compaction.tables)
	return err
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
	return json.Marshal(compaction{Before: before, After: s.Stats().Bytes})
}
