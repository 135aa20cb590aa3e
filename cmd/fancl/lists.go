package main

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"
)

const sortUsage = "`ORDER` of a list: score (the default), taste to ignore time and trends, or predicted rating"

// listFlags are the flags of every command that shows a list.
type listFlags struct {
	n, offset      uint
	categories     []string
	exclude        []string
	filter, boost  string
	maxPerCategory uint
}

func (f *listFlags) addTo(command *cobra.Command) {
	addQueryFlags(command)
	flags := command.Flags()
	flags.UintVarP(&f.n, "n", "n", 10, "Length of the list")
	flags.UintVar(&f.offset, "offset", 0, "Items to skip from the top")
	flags.StringArrayVar(&f.categories, "category", nil, "List only this `CATEGORY`; may be repeated")
	flags.StringArrayVar(&f.exclude, "exclude", nil, "Leave out this `ITEM`; may be repeated")
	flags.StringVar(&f.filter, "filter", "", "Keep the items that meet this `CONDITION`, such as 'price < 20'")
	flags.StringVar(&f.boost, "boost", "", "Multiply each score by this `EXPRESSION`, such as 'sale ? 1.5 : 1'")
	flags.UintVar(&f.maxPerCategory, "max-per-category", 0, "Most items of one category, while others are left")
}

func (f *listFlags) parameters() url.Values {
	parameters := url.Values{
		"n":        {fmt.Sprint(f.n)},
		"offset":   {fmt.Sprint(f.offset)},
		"category": f.categories,
		"exclude":  f.exclude,
	}
	if f.filter != "" {
		parameters.Set("filter", f.filter)
	}
	if f.boost != "" {
		parameters.Set("boost", f.boost)
	}
	if f.maxPerCategory > 0 {
		parameters.Set("max_per_category", fmt.Sprint(f.maxPerCategory))
	}
	return parameters
}

// describedItem is an item in an answer.
type describedItem struct {
	Item       string
	Title      string
	Categories []string
}

func (d describedItem) titleCell() string {
	if len(d.Categories) == 0 {
		return d.Title
	}
	return strings.TrimSpace(d.Title + " [" + strings.Join(d.Categories, ", ") + "]")
}

// listAnswer is the answer of a route that gives one list.
type listAnswer struct {
	Model  uint64
	Source string
	Items  []struct {
		describedItem
		Score  float64
		Rating *float64
	}
}

// under puts a heading over the list, whose places are counted from the offset.
func (l listAnswer) under(heading cells, offset uint) []cells {
	if len(l.Items) == 0 {
		return []cells{sentence("No item qualifies.")}
	}
	rows := cells{{"#", "ITEM", "SCORE", "RATING", "TITLE"}}
	for i, entry := range l.Items {
		place := fmt.Sprint(offset + uint(i) + 1)
		score := fmt.Sprintf("%.4f", entry.Score)
		rows = append(rows, []string{place, entry.Item, score, ratingCell(entry.Rating), entry.titleCell()})
	}
	return []cells{heading, rows}
}

func ratingCell(rating *float64) string {
	if rating == nil {
		return "-"
	}
	return fmt.Sprintf("%.2f", *rating)
}
