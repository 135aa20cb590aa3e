package main

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"fancl/cmd/fancl/internal/client"
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/support/wait"
	"fancl/store"
)

// tour is what a demo does once its daemon has finished a run.
type tour func(daemon *client.Client, status api.Status) error

// runTour waits for the daemon's first run, and then starts the tour.
func runTour(ctx context.Context, a *app, start tour) error {
	daemon, err := a.client()
	if err != nil {
		return err
	}
	var status api.Status
	for status.Training == nil || status.Training.Last == nil {
		if !wait.Sleep(ctx, 50*time.Millisecond) {
			return ctx.Err()
		}
		_ = daemon.Get(ctx, "/v1/status", nil, &status) // 503 until the store is loaded
	}
	return start(daemon, status)
}

// showUser prints a user's list, and what to try next.
func showUser(ctx context.Context, a *app, daemon *client.Client, status api.Status, user string) error {
	var list listAnswer
	if err := daemon.Get(ctx, "/v1/recommend", url.Values{"user": {user}}, &list); err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "\nFitted %d ratings in %.1f s. The top 10 of user %s:\n\n",
		status.Ratings, status.Training.Last.Seconds, printable(user))
	for _, table := range recommendTables(list, nil) {
		if err := printTable(a.stdout, table); err != nil {
			return err
		}
	}

	item := "1"
	if len(list.Items) > 0 {
		item = list.Items[0].Item
	}
	return printThingsToTry(a, user, item, topRating(status))
}

// topRating is the end of the ratings' scale, or 1 if they have none.
func topRating(status api.Status) float32 {
	if status.Model == nil || status.Model.Scale == nil {
		return 1
	}
	return float32(status.Model.Scale.High)
}

// curlCommand returns a request to the demo that can be pasted into a shell, whatever the path holds.
func curlCommand(a *app, path string) string {
	key := ""
	if len(a.config.APIKeys) > 0 {
		key = ` -H "Authorization: Bearer $FANCL_API_KEY"`
	}
	return "curl" + key + " " + shellWord(a.config.Server+path)
}

func printThingsToTry(a *app, user, item string, rating float32) error {
	curl := func(path string) string { return curlCommand(a, path) }
	eval := "fancl eval -"
	if a.config.Feedback == config.FeedbackImplicit {
		eval += " --feedback implicit"
	}
	who := "user=" + url.QueryEscape(user)
	event := store.Event{User: []byte("you"), Item: []byte(item), Rating: rating, Time: ingest.NoTime}
	_, err := fmt.Fprintf(a.stdout, `
Try these, or open the dashboard at %s/ (Ctrl-C stops the demo):

  %s
  %s
  %s -d %s
  %s

To see what these lists gain over trending and most popular:

  %s | %s

`,
		a.config.Server,
		curl("/v1/recommend?"+who),
		curl("/v1/explain?"+who+"&item="+url.QueryEscape(item)),
		curl("/v1/ratings"), shellWord(string(ingest.AppendJSON(nil, &event))),
		curl("/v1/recommend?user=you"),
		curl("/v1/export/ratings"), eval,
	)
	return err
}
