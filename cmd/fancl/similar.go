package main

import (
	"strings"

	"github.com/spf13/cobra"

	"fancl/internal/lists/recommend"
)

func init() { register(newSimilarCommand) }

func newSimilarCommand(a *app) *cobra.Command {
	var list listFlags
	command := &cobra.Command{
		Use:     "similar ITEM...",
		Short:   "Show the items most like one, or like all of a basket",
		Example: "  fancl similar 50\n  fancl similar 50 -n 20 --category Comedy --json",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			item := strings.Join(args, ", ")
			parameters := list.parameters()
			parameters["item"] = args
			return query(a, command, getRequest("/v1/similar", parameters), func(answer listAnswer) []cells {
				heading := sentence("Items like %s, from model %d.", item, answer.Model)
				if answer.Source != recommend.SourceModel {
					heading = sentence("No model knows the item %s: the fallback %q answered.", item, answer.Source)
				}
				return answer.under(heading, list.offset)
			})
		},
	}
	list.addTo(command)
	return command
}
