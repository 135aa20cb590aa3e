package main

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/config"
	"fancl/internal/api"
)

func newPublishCommand(a *app) *cobra.Command {
	var force bool
	command := &cobra.Command{
		Use:   "publish FILE",
		Short: "Serve a model that was fitted elsewhere, if it passes the gate",
		Long: `Send the daemon a model that Spark or fancl export model wrote.

The daemon scores it beside the served model, and refuses it if it is clearly
worse. Replicas and shards then follow, and fancl rollback undoes it. The exit
code is 1 unless the model was published.`,
		Example: "  fancl publish model.fancl\n  fancl publish --force model.fancl",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return publishFile(a, command, args[0], force)
		},
	}
	addQueryFlags(command)
	command.Flags().BoolVar(&force, "force", false, "Publish the model even if it scores worse")
	config.CommandLineOnly(command.Flags(), "force") // FANCL_FORCE may be set for fancl restore
	return command
}

func publishFile(a *app, command *cobra.Command, path string, force bool) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.IsDir() {
		return usageErrorf("%s is a folder: name the model's file", path)
	}
	request := client.Request{
		Method:         http.MethodPost,
		Path:           "/v1/models",
		Query:          url.Values{"force": {strconv.FormatBool(force)}},
		ContentType:    "application/octet-stream",
		Body:           file,
		ExpectContinue: true,
	}
	if info.Mode().IsRegular() { // Given the length, the daemon needs only one buffer, and can refuse a large file unread.
		request.Length = info.Size()
	}
	answer, err := a.call(command.Context(), request)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	run, err := printAnswer(a, command, answer, publishTables)
	switch {
	case err != nil || run.Published:
		return err
	case run.Outcome == api.OutcomeRefused && !run.LackedMemory():
		return fmt.Errorf("%s was refused: %s; --force publishes it all the same", path, run.Reason)
	}
	return fmt.Errorf("%s was not published: run %d was %s%s", path, run.ID, run.Outcome, because(run.Reason))
}

func publishTables(run api.Run) []cells {
	summary := sentence("Run %d %s: %d ratings, rank %d. Serving model %d.",
		run.ID, run.Outcome, run.Ratings, run.Rank, run.Model)
	if run.HeldOutPairs == 0 {
		return []cells{summary}
	}
	scores := cells{
		{"HELD OUT", "THIS MODEL", "MODEL BEFORE"},
		{"RMSE", scoreCell(run.HeldOut.RMSE), scoreCell(run.Previous.RMSE)},
		{"NDCG@10", scoreCell(run.HeldOut.NDCG), scoreCell(run.Previous.NDCG)},
	}
	return []cells{summary, scores}
}
