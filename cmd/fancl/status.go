package main

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/internal/api"
)

func init() { register(newStatusCommand) }

func newStatusCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "status",
		Short:   "Show the daemon's ratings, model, training and Kafka lag",
		Example: "  fancl status\n  fancl status --server https://recs.example.com --json | jq .kafka.lag",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return query(a, command, client.Request{Method: http.MethodGet, Path: "/v1/status"}, statusTables)
		},
	}
	addQueryFlags(command)
	return command
}

func statusTables(s api.Status) [][][]string {
	var rows [][]string
	add := func(name, format string, args ...any) {
		rows = append(rows, []string{name, fmt.Sprintf(format, args...)})
	}

	add("Daemon", "%s %s, %s kernel, up since %s", s.Role, s.Version, s.Kernel, timeCell(s.Started))
	add("Ratings", "%d by %d users on %d items (%s)", s.Ratings, s.Users, s.Items, bytesCell(s.StoreBytes))
	add("Events", "%d taken, %d rejected", s.Events, s.Rejected)
	if s.Paused != "" {
		add("Paused", "%s", s.Paused)
	}
	if m := s.Model; m == nil {
		add("Model", "none yet; answers are fallbacks")
	} else {
		add("Model", "version %d, rank %d, trained %s", m.Version, m.Rank, timeCell(m.Trained))
		add("Held out", "RMSE %s, NDCG@10 %s", scoreCell(m.HeldOut.RMSE), scoreCell(m.HeldOut.NDCG))
	}
	if t := s.Training; t != nil {
		if t.Running != nil {
			add("Training", "%s", describeProgress(*t.Running))
		}
		if t.Last != nil {
			add("Last run", "%s at %s%s", t.Last.Outcome, timeCell(t.Last.Started), because(t.Last.Reason))
		}
		add("Changes", "%d since the last run", t.Changes)
		if !t.Next.IsZero() {
			add("Next run", "%s", timeCell(t.Next))
		}
		if t.Held {
			add("Rolled back", heldNotice)
		}
	}
	if k := s.Kafka; k != nil {
		add("Kafka", "topic %s, lag %d%s", k.Topic, k.Lag, because(k.Error))
		for _, gap := range k.Gaps {
			add("Gap", "%s", gap)
		}
	}
	return [][][]string{rows}
}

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
