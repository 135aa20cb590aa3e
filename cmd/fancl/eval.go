package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/model"
)

func init() { register(newEvalCommand) }

// evaluation is what eval prints. A score that was not measured is null.
type evaluation struct {
	RMSE           *float64 `json:"rmse"`
	NDCG           *float64 `json:"ndcg10"`
	FrozenRMSE     *float64 `json:"frozen_rmse,omitempty"` // with --replay, the RMSE without it
	Rank           int      `json:"rank"`
	Lambda         float64  `json:"lambda"`
	InterestRank   int      `json:"interest_rank"`
	InterestLambda float64  `json:"interest_lambda"`
	Rounds         int      `json:"rounds"`
	FitSeconds     float64  `json:"fit_seconds"`
}

type evalFlags struct {
	fileFlags
	train, test               string
	ratingsOnly, replay, json bool
	lambda                    float64
	maxRounds                 int
}

func newEvalCommand(a *app) *cobra.Command {
	var f evalFlags
	command := &cobra.Command{
		Use:   "eval --train FILE --test FILE",
		Short: "Fit a model to one file and score it on another, with no daemon",
		Example: `  fancl eval --train train.csv --test test.csv
  fancl eval --train train.csv --test test.csv --ratings-only --lambda 14 --json
  fancl eval --train before.csv --test after.csv --replay`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			result, err := evaluate(command.Context(), a, f)
			if err != nil {
				return err
			}
			if f.json {
				return printJSON(a.stdout, result)
			}
			return printTable(a.stdout, result.table())
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.train, "train", "", "`FILE` of ratings to fit")
	flags.StringVar(&f.test, "test", "", "`FILE` of ratings to score")
	flags.BoolVar(&f.json, "json", false, "Print the result as JSON, for scripts")
	flags.BoolVar(&f.ratingsOnly, "ratings-only", false, "Skip the interest model, and so the lists")
	flags.Float64Var(&f.lambda, "lambda", 0, "Use this λ and skip the search")
	flags.IntVar(&f.maxRounds, "max-rounds", 0, "Most rounds at each λ")
	flags.BoolVar(&f.replay, "replay", false, "Take the test ratings in time order, and refit each user after each one")
	config.AddFlags(flags, "like", "feedback", "scale", "penalty", "robust", "threads")
	f.add(command)
	for _, name := range []string{"train", "test"} {
		_ = command.MarkFlagRequired(name) // they exist
	}
	return command
}

func (f evalFlags) modelOptions(c config.Config) (model.Options, error) {
	options, err := daemon.ModelOptions(c)
	options.RatingsOnly, options.Lambda, options.MaxRounds, options.OneOff = f.ratingsOnly, f.lambda, f.maxRounds, true
	switch {
	case err != nil:
		return options, usageError{err}
	case !(f.lambda >= 0 && f.lambda <= 1e12) || f.maxRounds < 0:
		return options, usageErrorf("--lambda and --max-rounds take positive numbers")
	case options.Implicit && (f.ratingsOnly || f.replay || options.Robust):
		return options, usageErrorf("implicit feedback has no ratings to predict: leave out --ratings-only, --replay and --robust")
	}
	return options, nil
}

func evaluate(ctx context.Context, a *app, f evalFlags) (result evaluation, err error) {
	options, err := f.modelOptions(a.config)
	if err != nil {
		return result, err
	}
	train, testTable, err := readSplit(ctx, a, f)
	if err != nil {
		return result, err
	}
	spinner := a.progress("fitting", -1)
	defer spinner.Finish() //nolint:errcheck // only wipes a line of the terminal
	options.Progress = func(p model.Progress) {
		spinner.Describe(fmt.Sprintf("%s: round %d, rank %d", p.Stage, p.Round, p.Rank))
		_ = spinner.Add(1)
	}
	start := time.Now()
	m, report, err := model.Train(ctx, train, options)
	if err == nil && report.Refusal != "" {
		err = fmt.Errorf("no model: %s", report.Refusal)
	}
	if err != nil {
		return result, err
	}
	result = evaluation{Rank: report.Rank, Lambda: report.Lambda, InterestRank: report.InterestRank, InterestLambda: report.InterestLambda,
		Rounds: report.Rounds, FitSeconds: time.Since(start).Seconds()}
	test := testTable.list() // only now, as its pointers would slow every collection during the fit
	scores, err := model.Evaluate(ctx, m, train, test, options.Threads)
	if !options.Implicit {
		result.RMSE = &scores.RMSE
	}
	if !options.RatingsOnly {
		result.NDCG = &scores.NDCG
	}
	if f.replay && err == nil {
		result.FrozenRMSE, result.RMSE = result.RMSE, new(float64)
		*result.RMSE, err = model.Replay(ctx, m, train, test, options.Threads)
	}
	return result, err
}

func (e evaluation) table() [][]string {
	cell := func(score *float64) string { return scoreCell(*cmp.Or(score, new(0.0))) }
	rows := [][]string{{"RMSE", cell(e.RMSE)}}
	if e.FrozenRMSE != nil {
		rows = append(rows, []string{"RMSE with no refits", cell(e.FrozenRMSE)})
	}
	return append(rows, []string{"NDCG@10", cell(e.NDCG)}, []string{"Rank", fmt.Sprint(e.Rank)}, []string{"Lambda", fmt.Sprintf("%.4g", e.Lambda)},
		[]string{"Rounds", fmt.Sprint(e.Rounds)}, []string{"Fit", fmt.Sprintf("%.2f s", e.FitSeconds)})
}
