package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

func newRecommendCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "recommend USER",
		Short:   "Show a user's top items",
		Example: "  fancl recommend 42\n  fancl recommend 42 -n 20 --category Comedy --json",
		Args:    cobra.ExactArgs(1),
	}
	return listCommand(a, command, recommend.Personal, "/v1/recommend", "user", recommendTables)
}

func recommendTables(answer listAnswer, _ []string) []cells {
	if answer.Source != api.SourceModel {
		return answer.tables("Not a personal list: the fallback %q answered.", answer.Source)
	}
	return answer.tables("Personal list from model %d.", answer.Model)
}

func newSimilarCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "similar ITEM...",
		Short:   "Show the items most like one, or like all of a basket",
		Example: "  fancl similar 50\n  fancl similar 50 -n 20 --category Comedy --json",
		Args:    cobra.MinimumNArgs(1),
	}
	return listCommand(a, command, recommend.Similar, "/v1/similar", "item", similarTables)
}

func similarTables(answer listAnswer, items []string) []cells {
	if answer.Source != api.SourceModel {
		return answer.tables("No model knows the item %s: the fallback %q answered.", strings.Join(items, ", "), answer.Source)
	}
	return answer.tables("Items like %s, from model %d.", strings.Join(items, ", "), answer.Model)
}

func newTrendingCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "trending [USER]",
		Short:   "Show the items most liked of late, less those that a user has had",
		Example: "  fancl trending\n  fancl trending 42 --category Comedy",
		Args:    cobra.MaximumNArgs(1),
	}
	return listCommand(a, command, recommend.Trending, "/v1/trending", "user", trendingTables)
}

func trendingTables(answer listAnswer, _ []string) []cells {
	if answer.Source != api.SourceTrending {
		return answer.tables("No trend is known yet: the fallback %q answered.", answer.Source)
	}
	return answer.tables("Trending now.")
}

// listCommand makes a command show a list. Its arguments are the values of one parameter, such as user.
func listCommand(
	a *app, command *cobra.Command, kind recommend.Kind, path, argument string, tabulate func(listAnswer, []string) []cells,
) *cobra.Command {
	addQueryFlags(command)
	list := addListFlags(command, kind)
	command.RunE = func(command *cobra.Command, args []string) error {
		parameters := list.parameters()
		parameters[argument] = args
		return query(a, command, getRequest(path, parameters), func(answer listAnswer) []cells {
			for _, warning := range answer.Warnings {
				a.warnf("%s", warning)
			}
			answer.offset, _ = command.Flags().GetUint("offset")
			return tabulate(answer, args)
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
	Users []api.Member // An audience has these in place of items.

	offset uint // of the first entry, as the command asked
}

// place returns the number of an entry in the whole list, from 1.
func (l listAnswer) place(i int) string { return fmt.Sprint(l.offset + uint(i) + 1) }

// tables returns the items under a heading, which is given as for fmt.Printf. A placement's list has its own heading.
func (l listAnswer) tables(format string, args ...any) []cells {
	heading := sentence(format, args...)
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
		score := fmt.Sprintf("%.4f", entry.Score)
		rows = append(rows, []string{l.place(i), entry.Item, score, ratingCell(entry.Rating), entry.titleCell()})
	}
	return []cells{heading, rows}
}

func ratingCell(rating *float64) string {
	if rating == nil {
		return "-"
	}
	return fmt.Sprintf("%.2f", *rating)
}

func newAudienceCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "audience ITEM",
		Short:   "Show the users who are most likely to take an item",
		Example: "  fancl audience 50\n  fancl audience 50 -n 5000 --exclude-types purchase --json",
		Args:    cobra.ExactArgs(1),
	}
	return listCommand(a, command, recommend.Audience, "/v1/audience", "item", audienceTables)
}

func audienceTables(answer listAnswer, items []string) []cells {
	if len(answer.Users) == 0 {
		return []cells{sentence("No user qualifies.")}
	}
	rows := cells{{"#", "USER", "SCORE"}}
	for i, member := range answer.Users {
		rows = append(rows, []string{answer.place(i), member.User, fmt.Sprintf("%.4f", member.Score)})
	}
	return []cells{sentence("The audience of %s, from model %d.", items[0], answer.Model), rows}
}
