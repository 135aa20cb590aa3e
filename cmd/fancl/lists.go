package main

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

func init() {
	register(newRecommendCommand)
	register(newSimilarCommand)
	register(newTrendingCommand)
}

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

// listFlags are a command's flags for the parameters of a kind of list.
type listFlags struct {
	kind  recommend.Kind
	flags *pflag.FlagSet
}

func flagOf(p recommend.Parameter) string { return strings.ReplaceAll(p.Name, "_", "-") }

func addListFlags(command *cobra.Command, kind recommend.Kind) listFlags {
	flags := command.Flags()
	for _, p := range recommend.Parameters(kind) {
		if p.Usage == "" {
			continue
		}
		name, short := flagOf(p), ""
		if len(name) == 1 {
			short = name
		}
		switch p.Form {
		case recommend.Whole:
			flags.UintP(name, short, 0, p.Usage)
		case recommend.Number:
			flags.Float64(name, 0, p.Usage)
		case recommend.Flag:
			flags.Bool(name, false, p.Usage)
		case recommend.Text, recommend.ID:
			flags.String(name, "", p.Usage)
		case recommend.IDs, recommend.Texts:
			flags.StringArray(name, nil, p.Usage)
		}
	}
	return listFlags{kind: kind, flags: flags}
}

// parameters returns the flags that were given. The daemon checks them, and has the defaults.
func (l listFlags) parameters() url.Values {
	parameters := url.Values{}
	for _, p := range recommend.Parameters(l.kind) {
		if !l.flags.Changed(flagOf(p)) {
			continue
		}
		value := l.flags.Lookup(flagOf(p)).Value
		parameters.Set(p.Name, value.String())
		if repeated, ok := value.(pflag.SliceValue); ok {
			parameters[p.Name] = repeated.GetSlice()
		}
	}
	if parameters.Get("max_per_category") == "0" { // the flag takes 0 for no limit, and the route does not
		parameters.Del("max_per_category")
	}
	return parameters
}

// listCommand makes a command show a list. Its arguments are the values of one parameter, such as user.
func listCommand(
	a *app, command *cobra.Command, kind recommend.Kind, path, argument string, heading func(listAnswer, []string) cells,
) *cobra.Command {
	addQueryFlags(command)
	list := addListFlags(command, kind)
	command.RunE = func(command *cobra.Command, args []string) error {
		parameters := list.parameters()
		parameters[argument] = args
		offset, _ := command.Flags().GetUint("offset")
		return query(a, command, getRequest(path, parameters), func(answer listAnswer) []cells {
			for _, warning := range answer.Warnings {
				printLine(a.stderr, "Warning: %s", warning)
			}
			return answer.under(heading(answer, args), offset)
		})
	}
	return command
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

	Placement, Variant string
	Warnings           []string

	Items []struct {
		describedItem
		Score  float64
		Rating *float64
	}
}

// under puts a heading over the list, whose places are counted from the offset.
func (l listAnswer) under(heading cells, offset uint) []cells {
	if l.Placement != "" {
		heading = sentence("Placement %s, variant %s, from the source %q.", l.Placement, l.Variant, l.Source)
	}
	switch {
	case l.Source == api.SourceNone:
		return []cells{heading, sentence("This variant shows no list.")}
	case len(l.Items) == 0:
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
