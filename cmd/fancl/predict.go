package main

import (
	"fmt"
	"net/url"

	"github.com/spf13/cobra"

	"fancl/internal/api"
)

func newPredictCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "predict USER ITEM",
		Short:   "Show the rating that a user is expected to give an item",
		Example: "  fancl predict 42 50",
		Args:    cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			parameters := url.Values{"user": {args[0]}, "item": {args[1]}}
			return query(a, command, getRequest("/v1/predict", parameters), predictions.tables)
		},
	}
	addQueryFlags(command)
	return command
}

// predictions is the answer of GET /v1/predict.
type predictions struct {
	Model       uint64
	Predictions []prediction
}

func (p predictions) tables() []cells {
	var tables []cells
	for _, each := range p.Predictions {
		tables = append(tables, each.describe(p.Model))
	}
	return tables
}

// prediction has a rating, or with implicit feedback a score.
type prediction struct {
	Rating *float64
	Score  float64
	Source string
}

func (p prediction) describe(model uint64) cells {
	value := fmt.Sprintf("Score %.4f", p.Score)
	if p.Rating != nil {
		value = "Predicted rating " + ratingCell(p.Rating)
	}
	if p.Source != api.SourceModel {
		return sentence("%s, from the fallback %q.", value, p.Source)
	}
	return sentence("%s, from model %d.", value, model)
}
