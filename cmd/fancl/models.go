package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fancl/internal/api"
)

const runsShown = 10

func newModelsCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "models",
		Short:   "List the kept models and the latest runs",
		Example: "  fancl models\n  fancl models --json | jq '.runs[0]'",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return query(a, command, getRequest("/v1/models", nil), modelsTables)
		},
	}
	addQueryFlags(command)
	return command
}

func modelsTables(answer api.Models) []cells {
	tables := []cells{keptModelsTable(answer)}
	if answer.Held {
		tables = append(tables, sentence("Rolled back: %s.", heldNotice))
	}
	if len(answer.Runs) > 0 {
		latest := answer.Runs[:min(runsShown, len(answer.Runs))]
		tables = append(tables, pastRunsTable(latest))
	}
	return tables
}

func keptModelsTable(answer api.Models) cells {
	if len(answer.Models) == 0 {
		return sentence("No model yet.")
	}
	rows := cells{{"MODEL", "TRAINED", "RATINGS", "RANK", "RMSE", "NDCG@10", "SIZE", "STATE"}}
	for _, m := range answer.Models {
		state := "kept"
		if m.Version == answer.Serving {
			state = "serving"
		}
		rows = append(rows, []string{
			fmt.Sprint(m.Version),
			timeCell(m.Trained),
			fmt.Sprint(m.Ratings),
			fmt.Sprint(m.Rank),
			scoreCell(m.HeldOut.RMSE),
			scoreCell(m.HeldOut.NDCG),
			bytesCell(m.Bytes),
			state,
		})
	}
	return rows
}

func pastRunsTable(runs []api.Run) cells {
	rows := cells{{"RUN", "STARTED", "TRIGGER", "START", "SECONDS", "RMSE", "NDCG@10", "OUTCOME"}}
	for _, run := range runs {
		rows = append(rows, []string{
			fmt.Sprint(run.ID),
			timeCell(run.Started),
			run.Trigger,
			startCell(run),
			fmt.Sprintf("%.1f", run.Seconds),
			scoreCell(run.HeldOut.RMSE),
			scoreCell(run.HeldOut.NDCG),
			run.Outcome + because(run.Reason),
		})
	}
	return rows
}
