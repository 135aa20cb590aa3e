package main

import (
	"context"
	"fmt"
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
	"fancl/internal/support/wait"
	"fancl/store"
)

func newDemoCommand(a *app) *cobra.Command {
	var files fileFlags
	var shop bool
	command := &cobra.Command{
		Use:   "demo [RATINGS]",
		Short: "Run the whole pipeline in one process, on generated ratings or your own",
		Long: `Start a Kafka-protocol broker on loopback, stream ratings through it into a
temporary store, fit a model and serve it. Nothing is kept.

With no file the ratings are generated: three months of tastes, premieres and
sequels, and then a trickle that keeps warm refits going. With a file, that file
is streamed and nothing else.

With --shop it runs a generated shop in place of the films: a catalogue with prices
and stock, typed events, and simulated shoppers whose home page is under an A/B test.`,
		Example: "  fancl demo\n  fancl demo --shop\n  fancl demo ratings.csv --listen 127.0.0.1:9000",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if shop && len(args) > 0 {
				return usageErrorf("--shop generates its own events: drop it, or drop %s", args[0])
			}
			err := runDemo(command.Context(), a, files, args, shop)
			if command.Context().Err() != nil {
				return nil // Ctrl-C is how a demo ends
			}
			return err
		},
	}
	config.AddFlags(command.Flags(), "listen", "log-level", "log-format", "api-key", "insecure", "allowed-hosts",
		"feedback", "scale", "like", "robust")
	command.Flags().BoolVar(&shop, "shop", false, "Run a simulated shop, with an A/B test of its home page")
	files.add(command)
	a.parts.add(command)
	return command
}

// demoConfig leaves out the settings that could touch a real daemon's data or brokers.
func demoConfig(given config.Config, data, broker string) config.Config {
	c := config.Default()
	c.Listen = given.Listen
	c.APIKeys = given.APIKeys
	c.Insecure = given.Insecure
	c.AllowedHosts = given.AllowedHosts
	c.Feedback = given.Feedback
	c.EventTypes = given.EventTypes
	c.Scale = given.Scale
	c.Like = given.Like
	c.Robust = given.Robust

	c.Data = data
	c.Brokers = []string{broker}
	c.Topic = demo.Topic
	// Runs come often, so that there is something to watch.
	c.RetrainShare = 0.001
	c.RetrainInterval = 10 * time.Second
	return c
}

func runDemo(ctx context.Context, a *app, files fileFlags, paths []string, isShop bool) error {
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

	ctx, stop := context.WithCancel(ctx)
	var background sync.WaitGroup
	defer background.Wait()
	defer stop()
	user := demo.SampleUser
	show := func(daemon *client.Client, status api.Status) error { return showUser(ctx, a, daemon, status, user) }
	switch {
	case isShop:
		fmt.Fprintln(a.stdout, "All of this shop is simulated: its products, its shoppers, and so the results of its test.")
		var shop *demo.Shop
		shop, err = openShop(ctx, &a.config, broker, data)
		show = func(daemon *client.Client, _ api.Status) error { return runShop(ctx, a, daemon, shop, broker) }
	case len(paths) == 0:
		fmt.Fprintln(a.stdout, "The films, users and ratings are generated. To see your own: fancl demo RATINGS")
		err = streamCinema(ctx, broker, &background)
	default:
		user, err = streamFile(ctx, a, broker, paths[0], options)
	}
	if err != nil {
		return err
	}
	d, err := daemon.New(a.config, a.log, buildVersion())
	if err != nil {
		return usageError{err}
	}
	return d.Run(ctx, func(address string) {
		a.config.Server = address
		background.Go(func() {
			if err := runTour(ctx, a, show); err != nil && ctx.Err() == nil {
				a.log.Error().Err(err).Msg("the demo cannot ask its daemon for a list")
			}
		})
	})
}

// streamCinema sends the generated history, and then a few ratings at a time until ctx ends.
func streamCinema(ctx context.Context, broker *demo.Broker, background *sync.WaitGroup) error {
	const sendEvery = 200 * time.Millisecond
	cinema := demo.NewCinema()
	if err := broker.Send(ctx, cinema.Opening(time.Now())); err != nil {
		return err
	}
	background.Go(func() {
		for wait.Sleep(ctx, sendEvery) {
			if err := broker.Send(ctx, cinema.NextRatings()); err != nil {
				return
			}
		}
	})
	return nil
}

// streamFile sends a file's events, and returns its first user.
func streamFile(
	ctx context.Context, a *app, broker *demo.Broker, path string, options ingest.Options,
) (user string, err error) {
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
