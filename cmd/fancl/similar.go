package main

import (
	"strings"

	"github.com/spf13/cobra"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

func init() { register(newSimilarCommand) }

func newSimilarCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "similar ITEM...",
		Short:   "Show the items most like one, or like all of a basket",
		Example: "  fancl similar 50\n  fancl similar 50 -n 20 --category Comedy --json",
		Args:    cobra.MinimumNArgs(1),
	}
	return listCommand(a, command, recommend.Similar, "/v1/similar", "item", similarHeading)
}

func similarHeading(answer listAnswer, items []string) cells {
	if answer.Source != api.SourceModel {
		return sentence("No model knows the item %s: the fallback %q answered.", strings.Join(items, ", "), answer.Source)
	}
	return sentence("Items like %s, from model %d.", strings.Join(items, ", "), answer.Model)
}
