package main

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"fancl/cmd/fancl/internal/client"
	"fancl/cmd/fancl/internal/demo"
	"fancl/config"
	"fancl/internal/support/wait"
)

// openShop sends the shop's catalogue and history, and gives the demo's daemon the shop's settings.
func openShop(ctx context.Context, c *config.Config, broker *demo.Broker, folder string) (*demo.Shop, error) {
	c.Feedback = config.FeedbackImplicit
	c.EventTypes = demo.ShopEventTypes
	c.Placements = filepath.Join(folder, "placements.yaml")
	if err := os.WriteFile(c.Placements, []byte(demo.ShopPlacements), 0o600); err != nil {
		return nil, err
	}
	shop := demo.NewShop()
	return shop, broker.Send(ctx, shop.Opening(time.Now()))
}

// runShop prints what to try, and then sends shoppers to the home page until ctx ends.
func runShop(ctx context.Context, a *app, daemon *client.Client, shop *demo.Shop, broker *demo.Broker) error {
	const visitEvery = 15 * time.Millisecond
	if err := printShopTour(a); err != nil {
		return err
	}
	for wait.Sleep(ctx, visitEvery) {
		events, err := shop.Visit(func(user string) ([]string, error) { return homePage(ctx, daemon, user) })
		if err != nil {
			return err
		}
		if err := broker.Send(ctx, events); err != nil {
			return err
		}
	}
	return nil
}

func homePage(ctx context.Context, daemon *client.Client, user string) (items []string, err error) {
	var list listAnswer
	err = daemon.Get(ctx, "/v1/recommend", url.Values{"user": {user}, "placement": {"home"}}, &list)
	for _, entry := range list.Items {
		items = append(items, entry.Item)
	}
	return items, err
}

func printShopTour(a *app) error {
	_, err := fmt.Fprintf(a.stdout, `
Shoppers are now visiting the home page. Half of them get fancl's list, and half a trending one.
Within a minute the dashboard at %s/ shows which earns more. Or ask (Ctrl-C stops the demo):

  fancl results home --server %[1]s
  %s
  %s
  %s

The placements are in %s. Change that file, and the lists follow.

`,
		a.config.Server,
		curlCommand(a, "/v1/recommend?user="+demo.SampleUser+"&placement=home"),
		curlCommand(a, "/v1/similar?item=1&by=purchase"),
		curlCommand(a, "/v1/ratings?user="+demo.SampleUser+"&events=true"),
		a.config.Placements,
	)
	return err
}
