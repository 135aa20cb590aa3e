package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"fancl/internal/lists/recommend"
)

func init() { register(newRecommendCommand) }

func newRecommendCommand(a *app) *cobra.Command {
	var (
		list         listFlags
		includeRated bool
		minRating    float64
		sort         string
		explore      float64
	)
	command := &cobra.Command{
		Use:     "recommend USER",
		Short:   "Show a user's top items",
		Example: "  fancl recommend 42\n  fancl recommend 42 -n 20 --category Comedy --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			parameters := list.parameters()
			parameters.Set("user", args[0])
			parameters.Set("include_rated", strconv.FormatBool(includeRated))
			if command.Flags().Changed("min-rating") {
				parameters.Set("min_rating", fmt.Sprint(minRating))
			}
			if sort != "" {
				parameters.Set("sort", sort)
			}
			if explore != 0 {
				parameters.Set("explore", fmt.Sprint(explore))
			}
			tabulate := func(answer recommendation) []cells { return answer.tables(list.offset) }
			return query(a, command, getRequest("/v1/recommend", parameters), tabulate)
		},
	}
	list.addTo(command)
	flags := command.Flags()
	flags.BoolVar(&includeRated, "include-rated", false, "Keep the items that the user has rated")
	flags.Float64Var(&minRating, "min-rating", 0, "Lowest predicted rating to list")
	flags.StringVar(&sort, "sort", "", sortUsage)
	flags.Float64Var(&explore, "explore", 0, "Share of the places to give to new items, such as 0.1")
	return command
}

// recommendation is the answer of GET /v1/recommend.
type recommendation listAnswer

func (r recommendation) tables(offset uint) []cells {
	heading := sentence("Personal list from model %d.", r.Model)
	if r.Source != recommend.SourceModel {
		heading = sentence("Not a personal list: the fallback %q answered.", r.Source)
	}
	return listAnswer(r).under(heading, offset)
}
