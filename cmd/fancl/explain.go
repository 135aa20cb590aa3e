package main

import (
	"fmt"
	"net/url"

	"github.com/spf13/cobra"
)

func newExplainCommand(a *app) *cobra.Command {
	var n uint
	command := &cobra.Command{
		Use:     "explain USER ITEM",
		Short:   "Show why an item is on a user's list",
		Example: "  fancl explain 42 50",
		Args:    cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			parameters := url.Values{"user": {args[0]}, "item": {args[1]}, "n": {fmt.Sprint(n)}}
			return query(a, command, getRequest("/v1/explain", parameters), explanation.tables)
		},
	}
	addQueryFlags(command)
	command.Flags().UintVarP(&n, "n", "n", 5, "How many of the user's ratings to show")
	return command
}

// explanation is the answer of GET /v1/explain.
type explanation struct {
	prediction
	Model   uint64
	Reasons []struct {
		describedItem
		Rating float64
		Weight float64
	}
	Sources []struct {
		Text   string
		Weight float64
	}
}

func (e explanation) tables() []cells {
	tables := []cells{e.describe(e.Model)}
	if len(e.Sources) > 0 {
		tables = append(tables, e.sourcesTable())
	}
	return append(tables, e.reasonsTable())
}

func (e explanation) sourcesTable() cells {
	rows := cells{{"WHY", "WEIGHT"}}
	for _, source := range e.Sources {
		rows = append(rows, []string{source.Text, fmt.Sprintf("%.4f", source.Weight)})
	}
	return rows
}

func (e explanation) reasonsTable() cells {
	if len(e.Reasons) == 0 {
		return sentence("None of the user's ratings bears on this item.")
	}
	rows := cells{{"TASTE FROM", "RATED", "WEIGHT", "TITLE"}}
	for _, reason := range e.Reasons {
		weight := fmt.Sprintf("%.4f", reason.Weight)
		rows = append(rows, []string{reason.Item, fmt.Sprint(reason.Rating), weight, reason.titleCell()})
	}
	return rows
}
