package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/lists/eval"
	"fancl/internal/lists/replay"
	"fancl/model"
	"fancl/store"
)

// evalFlags are those of both forms of eval.
type evalFlags struct {
	files  fileFlags
	json   bool
	stream streamFlags // eval FILE
	split  splitFlags  // eval --train FILE --test FILE
}

// The flags that only one of the forms takes.
var (
	streamFlagNames = []string{"repeats", "n"}
	splitFlagNames  = []string{"train", "test", "ratings-only", "lambda", "max-rounds", "replay"}
)

func newEvalCommand(a *app) *cobra.Command {
	var f evalFlags
	command := &cobra.Command{
		Use:   "eval {FILE | --train FILE --test FILE}",
		Short: "Measure what fancl would gain on your events, with no daemon",
		Long: `With one FILE, which needs times, replay its events in order. The first four
fifths are history; the rest arrive one by one, with ten runs among them. Just
before each of up to 4,000 liked events, ask for that user's list. Print how well
fancl's lists foresaw them, beside lists of what is trending and most popular.

With --train and --test, fit a model to one file and score it on the other.`,
		Example: `  fancl eval ratings.csv
  fancl eval orders.csv --feedback implicit --repeats
  fancl eval --train train.csv --test test.csv
  fancl eval --train train.csv --test test.csv --ratings-only --lambda 14 --json
  fancl eval --train before.csv --test after.csv --replay`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := checkEvalForm(command, args); err != nil {
				return err
			}
			if len(args) == 1 {
				return evalStream(command.Context(), a, f, args[0])
			}
			return evalSplit(command.Context(), a, f)
		},
	}
	flags := command.Flags()
	flags.BoolVar(&f.json, "json", false, "Print the result as JSON, for scripts")
	f.stream.add(flags)
	f.split.add(flags)
	f.files.add(command)
	a.parts.add(command)
	config.AddFlags(flags, "like", "feedback", "scale", "penalty", "robust", "threads")
	return command
}

// checkEvalForm refuses a mix of the two forms, and half of the second.
func checkEvalForm(command *cobra.Command, args []string) error {
	given := command.Flags().Changed
	if len(args) == 1 {
		for _, name := range splitFlagNames {
			if given(name) {
				return usageErrorf("--%s belongs to eval --train FILE --test FILE, and not to eval FILE", name)
			}
		}
		return nil
	}
	for _, name := range []string{"train", "test"} {
		if !given(name) {
			return usageErrorf("flag %q not set: give one FILE with times, or both --train and --test", name)
		}
	}
	for _, name := range streamFlagNames {
		if given(name) {
			return usageErrorf("--%s belongs to eval FILE, and not to eval --train FILE --test FILE", name)
		}
	}
	return nil
}

// readEvents hands the events of a file to add, and notes in report how it was read.
func (a *app) readEvents(ctx context.Context, path string, options ingest.Options, report *api.Upload, add func([]store.Event)) error {
	const runRows = 2048 // few enough to stay in the CPU's cache
	return a.readFile(ctx, path, options, runRows, report, func(rows *ingest.Rows) error {
		add(rows.Events)
		report.Accepted += len(rows.Events)
		return nil
	})
}

// streamFlags belong to eval FILE.
type streamFlags struct {
	repeats bool
	length  int
}

func (f *streamFlags) add(flags *pflag.FlagSet) {
	flags.BoolVar(&f.repeats, "repeats", false,
		"Keep a pair's later events, and let lists hold what the user has had, as in a shop")
	flags.IntVarP(&f.length, "n", "n", 10, "Length of each list")
}

// evalStream replays one file in time order, and prints fancl's scores beside the baselines'.
func evalStream(ctx context.Context, a *app, f evalFlags, path string) error {
	const longestList = 1000
	start := time.Now()
	options, err := daemon.ModelOptions(a.config)
	if err != nil {
		return usageError{err}
	}
	if f.stream.length < 1 || f.stream.length > longestList {
		return usageErrorf("-n takes a number from 1 to %d", longestList)
	}
	reading, err := f.files.options(a.config)
	if err != nil {
		return err
	}
	rules, err := daemon.RulesOf(&a.config)
	if err != nil {
		return err
	}
	log := eval.NewLog(path)
	var report api.Upload
	err = a.readEvents(ctx, path, reading, &report, log.Add)
	a.printReport(a.stderr, path, report)
	if err != nil {
		return err
	}

	bar := a.progress("replaying", 1) // Its length is known once the replay is planned.
	result, err := eval.Stream(ctx, log, eval.StreamOptions{
		Settings: replay.Settings{Model: options, Store: store.Options{Repeats: store.Repeats(rules.Repeats), Weights: &rules.Weights}},
		Repeats:  f.stream.repeats,
		Length:   f.stream.length,
		Warn:     a.warnf,
		Progress: func(lists, of int) {
			bar.ChangeMax(of)
			_ = bar.Set(lists)
		},
	})
	_ = bar.Finish() // It only wipes a line of the terminal.
	if err != nil {
		return err
	}
	result.Seconds = time.Since(start).Seconds()
	if f.json {
		return printJSON(a.stdout, result)
	}
	return printStreamResult(a, result)
}

func printStreamResult(a *app, r eval.StreamResult) error {
	row := func(name string, s replay.Scores) []string {
		gain := ""
		if name != "fancl" && s.NDCG > 0 {
			gain = fmt.Sprintf("%+.0f %%", 100*(r.Fancl.NDCG/s.NDCG-1))
		}
		return []string{name, fmt.Sprintf("%.4f", s.NDCG), fmt.Sprintf("%.1f %%", 100*s.Recall), gain, scoreCell(s.AtStart)}
	}
	err := printTable(a.stdout, cells{
		{"LISTS", fmt.Sprintf("NDCG@%d", r.Length), "HIT RATE", "FANCL'S GAIN", "AT A VISIT'S START"},
		row("fancl", r.Fancl),
		row("trending", r.Trending),
		row("most popular", r.Popular),
	})
	if err != nil {
		return err
	}
	asked := "an event"
	if r.Like != nil {
		asked = fmt.Sprintf("a rating of %v or more", *r.Like)
	}
	_, err = fmt.Fprintf(a.stdout, `
Replayed %d events in %.0f s; %d of %d runs published a model.
Each of %d lists was made just before %s, and is a hit if it held that item.
`, r.Events, r.Seconds, r.Published, r.Runs, r.Lists, asked)
	return err
}

// splitFlags belong to eval --train FILE --test FILE.
type splitFlags struct {
	train, test string
	ratingsOnly bool
	replay      bool
	lambda      float64
	maxRounds   int
}

func (f *splitFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.train, "train", "", "`FILE` of ratings to fit")
	flags.StringVar(&f.test, "test", "", "`FILE` of ratings to score")
	flags.BoolVar(&f.ratingsOnly, "ratings-only", false, "Skip the interest model, and so the lists")
	flags.Float64Var(&f.lambda, "lambda", 0, "Use this λ and skip the search")
	flags.IntVar(&f.maxRounds, "max-rounds", 0, "Most rounds at each λ")
	flags.BoolVar(&f.replay, "replay", false, "Take the test ratings in time order, and refit each user after each one")
}

func (f splitFlags) modelOptions(c config.Config) (model.Options, error) {
	options, err := daemon.ModelOptions(c)
	if err != nil {
		return options, usageError{err}
	}
	const highestLambda = 1e12
	lambdaInRange := f.lambda >= 0 && f.lambda <= highestLambda // false for NaN
	if !lambdaInRange || f.maxRounds < 0 {
		return options, usageErrorf("--lambda and --max-rounds take positive numbers")
	}
	if options.Implicit && (f.ratingsOnly || f.replay || options.Robust) {
		return options, usageErrorf(
			"implicit feedback has no ratings to predict: leave out --ratings-only, --replay and --robust")
	}
	options.RatingsOnly = f.ratingsOnly
	options.Lambda = f.lambda
	options.MaxRounds = f.maxRounds
	options.OneOff = true
	return options, nil
}

// evalSplit fits a model to one file, and prints its scores on another.
func evalSplit(ctx context.Context, a *app, f evalFlags) error {
	options, err := f.split.modelOptions(a.config)
	if err != nil {
		return err
	}
	train, test, err := readSplit(ctx, a, f)
	if err != nil {
		return err
	}

	spinner := a.progress("fitting", -1)
	options.Progress = func(p model.Progress) {
		spinner.Describe(fmt.Sprintf("%s: round %d, rank %d", p.Stage, p.Round, p.Rank))
		_ = spinner.Add(1)
	}
	result, err := eval.Split(ctx, train, test, eval.SplitOptions{Model: options, Replay: f.split.replay, Warn: a.warnf})
	_ = spinner.Finish() // It only wipes a line of the terminal.
	if err != nil {
		return err
	}
	if f.json {
		return printJSON(a.stdout, result)
	}
	return printTable(a.stdout, splitRows(result))
}

// readSplit reads both files at once.
func readSplit(ctx context.Context, a *app, f evalFlags) (train, test *eval.Table, err error) {
	options, err := f.files.options(a.config)
	if err != nil {
		return nil, nil, err
	}
	rules, err := daemon.RulesOf(&a.config)
	if err != nil {
		return nil, nil, err
	}
	train, test = eval.NewTable(f.split.train), eval.NewTable(f.split.test)
	train.Weights = rules.Weights
	var trainReport, testReport api.Upload
	var group errgroup.Group
	if isTerminal(a.stderr) {
		group.SetLimit(1) // A terminal shows one progress bar at a time.
	}
	group.Go(func() error { return a.readEvents(ctx, f.split.train, options, &trainReport, train.Add) })
	group.Go(func() error { return a.readEvents(ctx, f.split.test, options, &testReport, test.Add) })
	err = group.Wait()
	a.printReport(a.stderr, f.split.train, trainReport)
	a.printReport(a.stderr, f.split.test, testReport)
	return train, test, err
}

func splitRows(r eval.SplitResult) cells {
	cell := func(score *float64) string {
		if score == nil {
			return "-"
		}
		return scoreCell(*score)
	}
	rows := cells{{"RMSE", cell(r.RMSE)}}
	if r.FrozenRMSE != nil {
		rows = append(rows, []string{"RMSE with no refits", cell(r.FrozenRMSE)})
	}
	return append(rows,
		[]string{"NDCG@10", cell(r.NDCG)},
		[]string{"Rank", fmt.Sprint(r.Rank)},
		[]string{"Lambda", fmt.Sprintf("%.4g", r.Lambda)},
		[]string{"Rounds", fmt.Sprint(r.Rounds)},
		[]string{"Fit", fmt.Sprintf("%.2f s", r.FitSeconds)},
	)
}
