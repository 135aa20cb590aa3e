package main

import (
	"net/url"
	"strconv"

	"github.com/spf13/cobra"
)

func newRollbackCommand(a *app) *cobra.Command {
	var release bool
	command := &cobra.Command{
		Use:   "rollback [MODEL]",
		Short: "Serve an earlier model, and hold off automatic publishing",
		Long: `Serve the kept model MODEL, or else the one before the served one.

The choice survives a restart. No automatic run replaces the model until you
publish one with fancl train, or end the hold with --release-hold. Asked of a
shard, it rolls all the shards back.`,
		Example: "  fancl rollback\n  fancl rollback 12\n  fancl rollback --release-hold",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if !release {
				return rollBack(a, command, args)
			}
			if len(args) > 0 {
				return usageErrorf("--release-hold keeps the served model, so it takes no MODEL")
			}
			return query(a, command, postRequest("/v1/models/release", nil), releaseTables)
		},
	}
	addQueryFlags(command)
	command.Flags().BoolVar(&release, "release-hold", false, "Let automatic runs publish again")
	return command
}

func rollBack(a *app, command *cobra.Command, args []string) error {
	request := postRequest("/v1/models/rollback", nil)
	if len(args) > 0 {
		version, err := strconv.ParseUint(args[0], 10, 64)
		if err != nil || version == 0 {
			return usageErrorf("%q is not a model's version; fancl models lists them", args[0])
		}
		request.Query = url.Values{"model": args}
	}
	return query(a, command, request, rollbackTables)
}

// rollbackAnswer names the model that is now served. Held says that automatic runs are paused; shards make none, so there it is false.
type rollbackAnswer struct {
	Model uint64
	Held  bool
}

func rollbackTables(answer rollbackAnswer) []cells {
	if !answer.Held {
		return []cells{sentence("Serving model %d.", answer.Model)}
	}
	return []cells{sentence("Serving model %d; %s.", answer.Model, heldNotice)}
}

func releaseTables(struct{}) []cells {
	return []cells{sentence("Automatic publishing is not on hold any more.")}
}
