package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/config"
	"fancl/internal/api"
	"fancl/internal/support/wait"
)

func newTrainCommand(a *app) *cobra.Command {
	var request api.RunRequest
	var cancel bool
	command := &cobra.Command{
		Use:   "train",
		Short: "Train a model now, and wait for it",
		Long: `Train a model on all that the daemon has stored, and wait for it.

The exit code is 1 unless a model was published, so an outside scheduler can
run this. Interrupting the command leaves the run going; --cancel stops it.`,
		Example: "  fancl train\n  fancl train --cold --json\n  fancl train --force\n  fancl train --cancel",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if cancel {
				return query(a, command, postRequest("/v1/train/cancel", nil), cancelTables)
			}
			return trainAndWait(a, command, request)
		},
	}
	addQueryFlags(command)
	command.Flags().BoolVar(&request.Cold, "cold", false, "Start from nothing, not from the served model")
	command.Flags().BoolVar(&request.Force, "force", false, "Publish the model even if it scores worse")
	config.CommandLineOnly(command.Flags(), "force") // FANCL_FORCE may be set for fancl restore
	command.Flags().BoolVar(&cancel, "cancel", false, "Stop the run in progress, and start none")
	command.MarkFlagsMutuallyExclusive("cold", "cancel")
	command.MarkFlagsMutuallyExclusive("force", "cancel")
	return command
}

func cancelTables(answer struct{ Cancelled bool }) []cells {
	if answer.Cancelled {
		return []cells{sentence("Cancelled the run.")}
	}
	return []cells{sentence("No run was in progress.")}
}

func trainAndWait(a *app, command *cobra.Command, request api.RunRequest) error {
	daemon, err := a.client()
	if err != nil {
		return err
	}

	ctx, finished := context.WithCancel(command.Context())
	var watcher sync.WaitGroup
	if isTerminal(a.stderr) {
		watcher.Go(func() { showTraining(ctx, a, daemon) })
	}
	var answer json.RawMessage
	params := url.Values{"wait": {"true"}, "cold": {strconv.FormatBool(request.Cold)}}
	if request.Force {
		params.Set("force", "true")
	}
	err = daemon.JSON(ctx, postRequest("/v1/train", params), &answer)
	finished()
	watcher.Wait()
	if err != nil {
		return err
	}
	run, err := printAnswer(a, command, answer, runTables)
	if err == nil && !run.Published {
		return fmt.Errorf("no model was published: run %d was %s%s", run.ID, run.Outcome, because(run.Reason))
	}
	return err
}

// showTraining keeps a spinner up to date with the running fit until ctx ends.
func showTraining(ctx context.Context, a *app, daemon *client.Client) {
	spinner := a.progress("waiting for the run", -1)
	defer spinner.Finish() //nolint:errcheck // only wipes a line of the terminal
	_ = spinner.Add(1)
	wait.Every(ctx, 200*time.Millisecond, func() {
		_ = spinner.Add(1)
		var status api.Status
		err := daemon.Get(ctx, "/v1/status", nil, &status)
		if err == nil && status.Training != nil && status.Training.Running != nil {
			spinner.Describe(printable(describeProgress(*status.Training.Running)))
		}
	})
}

func runTables(run api.Run) []cells {
	if run.Rounds == 0 && !run.Published {
		return nil
	}
	summary := sentence("Run %d %s: %s start, %d ratings, rank %d, %d rounds, %.1f s. Serving model %d.",
		run.ID, run.Outcome, startCell(run), run.Ratings, run.Rank, run.Rounds, run.Seconds, run.Model)
	if run.FellBack != "" {
		summary = append(summary, []string{"The warm start was dropped: " + run.FellBack})
	}
	for _, note := range runNotes(run) {
		summary = append(summary, []string{note})
	}
	if run.HeldOut == (api.Scores{}) {
		return []cells{summary}
	}
	scores := cells{
		{"HELD OUT", "THIS RUN", "MODEL BEFORE", "BASELINE"},
		{"RMSE", scoreCell(run.HeldOut.RMSE), scoreCell(run.Previous.RMSE), scoreCell(run.Baseline.RMSE)},
		{"NDCG@10", scoreCell(run.HeldOut.NDCG), scoreCell(run.Previous.NDCG), scoreCell(run.Baseline.NDCG)},
	}
	return []cells{summary, append(scores, servedListsRows(run.Lists)...)}
}

// servedListsRows compares the served lists with those of the factors alone, which are their baseline.
func servedListsRows(lists api.ListScores) cells {
	if lists.Events == 0 {
		return nil
	}
	return cells{{"Served lists", scoreCell(lists.NDCG), scoreCell(lists.Previous), scoreCell(lists.Taste)}}
}
