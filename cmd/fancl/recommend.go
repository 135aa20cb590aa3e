package main

import (
	"github.com/spf13/cobra"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

func init() { register(newRecommendCommand) }

func newRecommendCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "recommend USER",
		Short:   "Show a user's top items",
		Example: "  fancl recommend 42\n  fancl recommend 42 -n 20 --category Comedy --json",
		Args:    cobra.ExactArgs(1),
	}
	return listCommand(a, command, recommend.Personal, "/v1/recommend", "user", recommendHeading)
}

func recommendHeading(answer listAnswer, _ []string) cells {
	if answer.Source != api.SourceModel {
		return sentence("Not a personal list: the fallback %q answered.", answer.Source)
	}
	return sentence("Personal list from model %d.", answer.Model)
}
