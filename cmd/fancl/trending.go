package main

import (
	"github.com/spf13/cobra"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

func init() { register(newTrendingCommand) }

func newTrendingCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "trending [USER]",
		Short:   "Show the items most liked of late, less those that a user has had",
		Example: "  fancl trending\n  fancl trending 42 --category Comedy",
		Args:    cobra.MaximumNArgs(1),
	}
	return listCommand(a, command, recommend.Trending, "/v1/trending", "user", trendingHeading)
}

func trendingHeading(answer listAnswer, _ []string) cells {
	if answer.Source != api.SourceTrending {
		return sentence("No trend is known yet: the fallback %q answered.", answer.Source)
	}
	return sentence("Trending now.")
}
