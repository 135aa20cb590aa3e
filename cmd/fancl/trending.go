package main

import (
	"github.com/spf13/cobra"

	"fancl/internal/lists/recommend"
)

func init() { register(newTrendingCommand) }

func newTrendingCommand(a *app) *cobra.Command {
	var list listFlags
	command := &cobra.Command{
		Use:     "trending [USER]",
		Short:   "Show the items most liked of late, less those that a user has had",
		Example: "  fancl trending\n  fancl trending 42 --category Comedy",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			parameters := list.parameters()
			parameters["user"] = args
			return query(a, command, getRequest("/v1/trending", parameters), func(answer listAnswer) []cells {
				heading := sentence("Trending now.")
				if answer.Source != recommend.SourceTrending {
					heading = sentence("No trend is known yet: the fallback %q answered.", answer.Source)
				}
				return answer.under(heading, list.offset)
			})
		},
	}
	list.addTo(command)
	return command
}
