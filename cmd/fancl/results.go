package main

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"fancl/internal/api"
	"fancl/internal/lists/placement"
)

func newResultsCommand(a *app) *cobra.Command {
	var name string
	command := &cobra.Command{
		Use:     "results [PLACEMENT]",
		Short:   "Show what each placement's lists earn, and which variant wins",
		Example: "  fancl results\n  fancl results home --json",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) > 0 {
				name = args[0]
			}
			request := getRequest("/v1/results", url.Values{"placement": {name}})
			if name == "" {
				return query(a, command, request, allResultsTables)
			}
			return query(a, command, request, resultsTables)
		},
	}
	addQueryFlags(command)
	command.Flags().StringVar(&name, "placement", "", "`NAME` of the one placement to show, in place of the argument")
	return command
}

func allResultsTables(all api.AllResults) (tables []cells) {
	if len(all.Placements) == 0 {
		return []cells{sentence("There are no placements: start the daemon with --placements FILE, and set record: true there.")}
	}
	for _, results := range all.Placements {
		tables = append(tables, resultsTables(results)...)
	}
	return tables
}

func resultsTables(results api.Results) []cells {
	rows := cells{{"VARIANT", "USERS", "LISTS", "CLICKS", "REVENUE", "EVENTS/USER", "LIFT", "REVENUE/USER", "LIFT"}}
	for _, v := range results.Variants {
		rows = append(rows, []string{
			v.Variant, fmt.Sprint(v.Users), fmt.Sprint(v.Lists), fmt.Sprint(v.Clicks), fmt.Sprintf("%.2f", v.Revenue),
			fmt.Sprintf("%.3f", v.PerUser.Events), liftCell(v.Lift.Events), fmt.Sprintf("%.2f", v.PerUser.Revenue), liftCell(v.Lift.Revenue),
		})
	}
	var notes cells
	for _, line := range verdicts(results) {
		notes = append(notes, []string{line})
	}
	for _, warning := range results.Warnings {
		notes = append(notes, []string{"Warning: " + warning + "."})
	}
	return []cells{sentence("Placement %s", results.Placement), rows, notes}
}

func liftCell(lift *api.Lift) string {
	if lift == nil {
		return "-"
	}
	return fmt.Sprintf("%s (%s to %s)", percentCell(lift.Estimate), percentCell(lift.Low), percentCell(lift.High))
}

func percentCell(share float64) string {
	const most = 10 // the first few users give intervals of many digits
	if share > most {
		return "over +1000%"
	}
	return fmt.Sprintf("%+.1f%%", 100*share)
}

// verdicts says how each variant stands beside the control.
func verdicts(results api.Results) (lines []string) {
	at := slices.IndexFunc(results.Variants, func(v api.VariantResults) bool { return v.Variant == placement.Control })
	switch {
	case at < 0 || len(results.Variants) == 1:
		return []string{"There is no test here: one needs a variant named control, and another."}
	case slices.ContainsFunc(results.Warnings, func(warning string) bool { return strings.HasPrefix(warning, api.SharesWarning) }):
		lines = append(lines, "Do not decide by this test, as its users were not split as planned.")
	}
	for _, v := range results.Variants {
		if v.Variant != placement.Control {
			lines = append(lines, verdict(v, results.Variants[at]))
		}
	}
	return lines
}

func verdict(v, control api.VariantResults) string {
	var wins, losses []string
	judge := func(measure string, lift *api.Lift) {
		switch {
		case lift == nil || min(v.Users, control.Users) < api.FewestUsers:
		case lift.Low > 0:
			wins = append(wins, measure)
		case lift.High < 0:
			losses = append(losses, measure)
		}
	}
	judge("events", v.Lift.Events)
	judge("revenue", v.Lift.Revenue)
	var outcomes []string
	if wins != nil {
		outcomes = append(outcomes, fmt.Sprintf("%s wins over control in %s per user.", v.Variant, strings.Join(wins, " and ")))
	}
	if losses != nil {
		outcomes = append(outcomes, fmt.Sprintf("control wins over %s in %s per user.", v.Variant, strings.Join(losses, " and ")))
	}
	return cmp.Or(strings.Join(outcomes, " But "), fmt.Sprintf("It is too early to tell %s from control.", v.Variant))
}
