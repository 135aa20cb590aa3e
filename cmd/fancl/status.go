package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fancl/internal/api"
)

func newStatusCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "status",
		Short:   "Show the daemon's ratings, model, training and Kafka lag",
		Example: "  fancl status\n  fancl status --server https://recs.example.com --json | jq .kafka.lag",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return query(a, command, getRequest("/v1/status", nil), statusTables)
		},
	}
	addQueryFlags(command)
	return command
}

// statusTable is a table of two columns: a label, and a line of text.
type statusTable cells

func (t *statusTable) add(label, format string, args ...any) {
	*t = append(*t, []string{label, fmt.Sprintf(format, args...)})
}

func statusTables(s api.Status) []cells {
	var table statusTable
	table.add("Daemon", "%s %s, %s kernel, up since %s", s.Role, s.Version, s.Kernel, timeCell(s.Started))
	table.add("Ratings", "%d by %d users on %d items (%s)", s.Ratings, s.Users, s.Items, bytesCell(s.StoreBytes))
	table.add("Events", "%d taken, %d rejected", s.Events, s.Rejected)
	if s.DroppedShowings > 0 {
		table.add("Dropped", "%d showings that could not be recorded in time", s.DroppedShowings)
	}
	if s.Paused != "" {
		table.add("Paused", "%s", s.Paused)
	}
	for _, warning := range s.Warnings {
		table.add("Warning", "%s", warning)
	}
	table.addModel(s.Model)
	if s.Live.Asks > 0 {
		table.add("Live", "NDCG@10 %.4f on %d recent events; trending alone %.4f",
			s.Live.NDCG, s.Live.Asks, s.Live.TrendingNDCG)
	}
	if s.Training != nil {
		table.addTraining(s.Training)
	}
	if s.Kafka != nil {
		table.addKafka(s.Kafka)
	}
	if s.Shards != nil {
		table.addShards(s.Shards)
	}
	return []cells{table}
}

func (t *statusTable) addShards(shards *api.Shards) {
	for number, other := range shards.All {
		state := "up"
		switch {
		case number == shards.Own:
			state = "this daemon; the counts above are its own"
		case !other.Up:
			state = "down" + because(other.Error)
		case other.TrendError != "":
			state = "up, but its events are missing from the trend" + because(other.TrendError)
		}
		t.add(fmt.Sprint("Shard ", number), "%s, %s", other.URL, state)
	}
	if shards.HandoverError != "" {
		t.add("Merges", "waiting to go to another shard: %s", shards.HandoverError)
	}
}

func (t *statusTable) addModel(m *api.ServedModel) {
	if m == nil {
		t.add("Model", "none yet; answers are fallbacks")
		return
	}
	t.add("Model", "version %d, rank %d, trained %s", m.Version, m.Rank, timeCell(m.Trained))
	t.add("Held out", "RMSE %s, NDCG@10 %s", scoreCell(m.HeldOut.RMSE), scoreCell(m.HeldOut.NDCG))
}

func (t *statusTable) addTraining(training *api.Training) {
	if training.Running != nil {
		t.add("Training", "%s", describeProgress(*training.Running))
	}
	last := training.Last
	if last != nil {
		t.add("Last run", "%s at %s%s", last.Outcome, timeCell(last.Started), because(last.Reason))
		for _, note := range runNotes(*last) {
			t.add("", "%s", note)
		}
	}
	if training.Refusals > 1 {
		t.add("Refused", "%d runs in a row; fancl train --force publishes regardless", training.Refusals)
	}
	t.add("Changes", "%d since the last run", training.Changes)
	if !training.Next.IsZero() {
		t.add("Next run", "%s", timeCell(training.Next))
	}
	if training.Held {
		t.add("Rolled back", heldNotice)
	}
}

func (t *statusTable) addKafka(kafka *api.Kafka) {
	t.add("Kafka", "topic %s, lag %d%s", kafka.Topic, kafka.Lag, because(kafka.Error))
	for _, gap := range kafka.Gaps {
		t.add("Gap", "%s", gap)
	}
	if kafka.DeadLetterError != "" {
		t.add("Dead letters", "not being written: %s", kafka.DeadLetterError)
	}
	if kafka.ModelsError != "" {
		t.add("Models topic", "%s", kafka.ModelsError)
	}
	if kafka.Tombstones > 0 {
		t.add("Tombstones", "%d", kafka.Tombstones)
	}
	if kafka.Items != nil {
		t.addKafka(kafka.Items)
	}
}

// because returns ": reason", or "" for no reason.
func because(reason string) string {
	if reason == "" {
		return ""
	}
	return ": " + reason
}

func describeProgress(p api.Progress) string {
	if p.Round == 0 {
		return fmt.Sprintf("run %d: %s", p.Run, p.Stage)
	}
	return fmt.Sprintf("run %d: %s, round %d, rank %d", p.Run, p.Stage, p.Round, p.Rank)
}
