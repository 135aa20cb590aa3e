package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/cmd/fancl/internal/daemon"
	"fancl/cmd/fancl/internal/demo"
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/store"
)

func init() { register(newDemoCommand) }

func newDemoCommand(a *app) *cobra.Command {
	var files fileFlags
	command := &cobra.Command{
		Use:   "demo [RATINGS]",
		Short: "Run the whole pipeline in one process, on generated ratings or your own",
		Long: `Start a Kafka-protocol broker on loopback, stream ratings through it into a
temporary store, fit a model and serve it. Nothing is kept.

With no file the ratings are generated, and a trickle of new ones keeps warm
refits going. With a file, that file is streamed and nothing else.`,
		Example: "  fancl demo\n  fancl demo ratings.csv --listen 127.0.0.1:9000",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			err := runDemo(command.Context(), a, files, args)
			if command.Context().Err() != nil {
				return nil // Ctrl-C is how a demo ends
			}
			return err
		},
	}
	config.AddFlags(command.Flags(), "listen", "log-level", "log-format", "api-key", "insecure", "allowed-hosts", "feedback", "scale", "like", "robust")
	files.add(command)
	return command
}

// demoConfig leaves out the settings that could touch a real daemon's data or brokers.
func demoConfig(given config.Config, data, brokers string) config.Config {
	c := config.Default()
	c.Listen, c.APIKeys, c.Insecure, c.AllowedHosts = given.Listen, given.APIKeys, given.Insecure, given.AllowedHosts
	c.Feedback, c.Scale, c.Like, c.Robust = given.Feedback, given.Scale, given.Like, given.Robust
	c.Data, c.Brokers, c.Topic, c.RetrainShare, c.RetrainInterval = data, []string{brokers}, demo.Topic, 0.001, 10*time.Second
	return c
}

func runDemo(ctx context.Context, a *app, files fileFlags, paths []string) error {
	options, err := files.options(a.config)
	if err != nil {
		return err
	}
	data, err := os.MkdirTemp("", "fancl-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(data)
	broker, err := demo.StartBroker()
	if err != nil {
		return err
	}
	defer broker.Close()
	a.config = demoConfig(a.config, data, broker.Address())
	d, err := daemon.New(a.config, a.log, buildVersion())
	if err != nil {
		return usageError{err}
	}

	ctx, stop := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer stop()
	var user string
	if len(paths) == 0 {
		cinema := demo.NewCinema()
		fmt.Fprintln(a.stdout, "The films, users and ratings are generated. To see your own: fancl demo RATINGS")
		user, err = demo.SampleUser, broker.Send(ctx, cinema.Opening())
		helpers.Go(func() {
			for kafka.Pause(ctx, 200*time.Millisecond) && broker.Send(ctx, cinema.Trickle()) == nil {
				continue
			}
		})
	} else {
		user, err = streamFile(ctx, a, broker, paths[0], options)
	}
	if err != nil {
		return err
	}
	return d.Run(ctx, func(address string) {
		a.config.Server = address
		helpers.Go(func() {
			if err := showDemo(ctx, a, user); err != nil && ctx.Err() == nil {
				a.log.Error().Err(err).Msg("cannot show a sample list")
			}
		})
	})
}

// streamFile returns the file's first user.
func streamFile(ctx context.Context, a *app, broker *demo.Broker, path string, options ingest.Options) (user string, err error) {
	var report api.Upload
	err = a.readFile(ctx, path, options, 0, &report, func(rows *ingest.Rows) error {
		for i := 0; user == "" && i < len(rows.Events); i++ {
			if rows.Events[i].Op == store.OpRate {
				user = string(rows.Events[i].User)
			}
		}
		report.Accepted += len(rows.Events)
		return broker.Send(ctx, rows.Events)
	})
	a.printReport(a.stdout, path, report)
	if err == nil && user == "" {
		err = fmt.Errorf("%s holds no rating", path)
	}
	return user, err
}

// showDemo waits for the first run, then prints a list and what to try.
func showDemo(ctx context.Context, a *app, user string) error {
	daemon, err := a.client()
	if err != nil {
		return err
	}
	defer daemon.Close()
	var status api.Status
	for status.Training == nil || status.Training.Last == nil {
		if !kafka.Pause(ctx, 50*time.Millisecond) {
			return ctx.Err()
		}
		_ = daemon.Get(ctx, "/v1/status", nil, &status) // 503 until the store is loaded
	}
	var list recommendation
	who := url.Values{"user": {user}}
	if err := daemon.JSON(ctx, client.Request{Method: http.MethodGet, Path: "/v1/recommend", Query: who}, &list); err != nil {
		return err
	}
	fmt.Fprintf(a.stdout, "\nFitted %d ratings in %.1f s. The top 10 of user %s:\n\n", status.Ratings, status.Training.Last.Seconds, printable(user))
	for _, table := range list.tables(0) {
		if err := printTable(a.stdout, table); err != nil {
			return err
		}
	}
	curl, item := "curl", "1"
	if len(a.config.APIKeys) > 0 {
		curl += ` -H "Authorization: Bearer $FANCL_API_KEY"`
	}
	if len(list.Items) > 0 {
		item = list.Items[0].Item
	}
	like := 1.0
	if status.Model != nil && status.Model.Scale != nil {
		like = status.Model.Scale.High
	}
	_, err = fmt.Fprintf(a.stdout, `
Try these, or open the dashboard at %[2]s/ (Ctrl-C stops the demo):

  %[1]s '%[2]s/v1/recommend?%[3]s'
  %[1]s '%[2]s/v1/explain?%[3]s&item=%[4]s'
  %[1]s '%[2]s/v1/ratings' -d %[5]s
  %[1]s '%[2]s/v1/recommend?user=you'

`, curl, a.config.Server, who.Encode(), url.QueryEscape(item),
		shellWord(string(ingest.AppendJSON(nil, &store.Event{User: []byte("you"), Item: []byte(item), Rating: float32(like), Time: ingest.NoTime}))))
	return err
}
