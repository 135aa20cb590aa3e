package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
)

func init() { register(newRecommendCommand) }

func newRecommendCommand(a *app) *cobra.Command {
	var (
		n, offset           uint
		minRating           float64
		order               string
		includeRated        bool
		categories, exclude []string
	)
	command := &cobra.Command{
		Use:     "recommend USER",
		Short:   "Show a user's top items",
		Example: "  fancl recommend 42\n  fancl recommend 42 -n 20 --category Comedy --json",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			parameters := url.Values{
				"user": args, "n": {fmt.Sprint(n)}, "offset": {fmt.Sprint(offset)},
				"include_rated": {strconv.FormatBool(includeRated)}, "category": categories, "exclude": exclude,
			}
			if command.Flags().Changed("min-rating") {
				parameters.Set("min_rating", fmt.Sprint(minRating))
			}
			if order != "" {
				parameters.Set("sort", order)
			}
			return query(a, command, client.Request{Method: http.MethodGet, Path: "/v1/recommend", Query: parameters},
				func(list recommendation) [][][]string { return list.tables(offset) })
		},
	}
	addQueryFlags(command)
	flags := command.Flags()
	flags.UintVarP(&n, "n", "n", 10, "Length of the list")
	flags.UintVar(&offset, "offset", 0, "Items to skip from the top")
	flags.StringArrayVar(&categories, "category", nil, "List only this `CATEGORY`; may be repeated")
	flags.StringArrayVar(&exclude, "exclude", nil, "Leave out this `ITEM`; may be repeated")
	flags.BoolVar(&includeRated, "include-rated", false, "Keep the items that the user has rated")
	flags.Float64Var(&minRating, "min-rating", 0, "Lowest predicted rating to list")
	flags.StringVar(&order, "sort", "", "With `rating`, order by predicted rating alone")
	return command
}

// recommendation is the answer of GET /v1/recommend.
type recommendation struct {
	Model  uint64
	Source string
	Items  []struct {
		Item, Title string
		Categories  []string
		Score       float64
		Rating      *float64
	}
}

func (r recommendation) tables(offset uint) [][][]string {
	origin := sentence("Personal list from model %d.", r.Model)
	if r.Source != "model" {
		origin = sentence("Not a personal list: the fallback %q answered.", r.Source)
	}
	if len(r.Items) == 0 {
		return [][][]string{sentence("No item qualifies.")}
	}
	rows := [][]string{{"#", "ITEM", "SCORE", "RATING", "TITLE"}}
	for i, entry := range r.Items {
		rating, title := "-", entry.Title
		if entry.Rating != nil {
			rating = fmt.Sprintf("%.2f", *entry.Rating)
		}
		if len(entry.Categories) > 0 {
			title = strings.TrimSpace(title + " [" + strings.Join(entry.Categories, ", ") + "]")
		}
		rows = append(rows, []string{fmt.Sprint(offset + uint(i) + 1), entry.Item, fmt.Sprintf("%.4f", entry.Score), rating, title})
	}
	return [][][]string{origin, rows}
}
