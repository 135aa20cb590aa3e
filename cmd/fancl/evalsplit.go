package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/model"
	"fancl/store"
)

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

// splitResult is what this form prints. A score that was not measured is null.
type splitResult struct {
	RMSE           *float64 `json:"rmse"`
	NDCG           *float64 `json:"ndcg10"`
	FrozenRMSE     *float64 `json:"frozen_rmse,omitempty"` // only with --replay: the RMSE before replaying
	Rank           int      `json:"rank"`
	Lambda         float64  `json:"lambda"`
	InterestRank   int      `json:"interest_rank"`
	InterestLambda float64  `json:"interest_lambda"`
	Rounds         int      `json:"rounds"`
	FitSeconds     float64  `json:"fit_seconds"`

	// These count the test ratings that flatter the scores.
	AlsoInTrain    int `json:"also_in_train,omitempty"`
	OlderThanTrain int `json:"older_than_train,omitempty"` // with --replay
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
	var result splitResult
	result.findLeaks(a, f.split, train, test)
	ratings := train.ratings()
	m, err := result.fit(ctx, a, ratings, options)
	if err != nil {
		return err
	}
	// The list is made only now, as its pointers would slow every collection during the fit.
	if err := result.score(ctx, m, ratings, test.list(), options, f.split.replay); err != nil {
		return err
	}
	if f.json {
		return printJSON(a.stdout, result)
	}
	return printTable(a.stdout, result.table())
}

// readSplit reads both files at once. Of the training file it keeps what a store would.
func readSplit(ctx context.Context, a *app, f evalFlags) (train, test *ratingTable, err error) {
	options, err := f.files.options(a.config)
	if err != nil {
		return nil, nil, err
	}
	train, test = newRatingTable(), newRatingTable()
	trainFile, testFile := evalFile{path: f.split.train}, evalFile{path: f.split.test}
	var group errgroup.Group
	if isTerminal(a.stderr) {
		group.SetLimit(1) // one progress bar at a time
	}
	group.Go(func() error { return trainFile.read(ctx, a, options, train.add) })
	group.Go(func() error { return testFile.read(ctx, a, options, test.add) })
	err = group.Wait()
	trainFile.printReport(a)
	testFile.printReport(a)
	if err != nil {
		return nil, nil, err
	}
	if test.count() == 0 {
		return nil, nil, fmt.Errorf("%s holds no rating to score", f.split.test)
	}
	if daemon.RepeatsOf(&a.config) == store.SumRepeats {
		a.warnOfScore("this form fits each pair's latest weight, where a daemon sums those of its event types. " +
			"eval FILE --repeats sums them too.")
	}
	train.keepCurrent()
	return train, test, nil
}

// findLeaks warns of the ways in which a fit can know its test.
func (r *splitResult) findLeaks(a *app, f splitFlags, train, test *ratingTable) {
	r.AlsoInTrain = test.countPairsIn(train)
	if r.AlsoInTrain > 0 {
		a.warnOfScore("%d of %d test ratings are of pairs that are also in %s. The fit has seen them, "+
			"so the scores are not those of unseen ratings. Take them out of one file.",
			r.AlsoInTrain, test.count(), f.train)
	}
	if !f.replay {
		return
	}
	trainEnd, trainHasTimes := train.latestTime()
	if _, testHasTimes := test.latestTime(); !trainHasTimes || !testHasTimes {
		a.warnOfScore("a file has no times, so the replay cannot tell whether it runs backwards. " +
			"It takes the test ratings as the later ones.")
		return
	}
	r.OlderThanTrain = test.countBefore(trainEnd)
	if r.OlderThanTrain > 0 {
		a.warnOfScore("the replay runs backwards: %d of %d test ratings are older than the latest in %s, "+
			"so the fit knows their future. Cut the files at one time, with the earlier part as --train.",
			r.OlderThanTrain, test.count(), f.train)
	}
}

// fit trains with a spinner, and notes how it went.
func (r *splitResult) fit(
	ctx context.Context, a *app, ratings model.Ratings, options model.Options,
) (*model.Model, error) {
	spinner := a.progress("fitting", -1)
	defer spinner.Finish() //nolint:errcheck // only wipes a line of the terminal
	options.Progress = func(p model.Progress) {
		spinner.Describe(fmt.Sprintf("%s: round %d, rank %d", p.Stage, p.Round, p.Rank))
		_ = spinner.Add(1)
	}
	start := time.Now()
	m, report, err := model.Train(ctx, ratings, options)
	if err != nil {
		return nil, err
	}
	if report.Refusal != "" {
		return nil, fmt.Errorf("no model: %s", report.Refusal)
	}
	r.FitSeconds = time.Since(start).Seconds()
	r.Rounds = report.Rounds
	r.Rank, r.Lambda = report.Rank, report.Lambda
	r.InterestRank, r.InterestLambda = report.InterestRank, report.InterestLambda
	return m, nil
}

func (r *splitResult) score(
	ctx context.Context, m *model.Model, train model.Ratings, test []model.Rating, options model.Options, replay bool,
) error {
	scores, err := model.Evaluate(ctx, m, train, test, options.Threads)
	if err != nil {
		return err
	}
	if !options.Implicit {
		r.RMSE = &scores.RMSE
	}
	if !options.RatingsOnly {
		r.NDCG = &scores.NDCG
	}
	if !replay {
		return nil
	}
	rmse, err := model.Replay(ctx, m, train, test, options.Threads)
	r.FrozenRMSE = &scores.RMSE
	r.RMSE = &rmse
	return err
}

func (r *splitResult) table() [][]string {
	cell := func(score *float64) string {
		if score == nil {
			return "-"
		}
		return scoreCell(*score)
	}
	rows := [][]string{{"RMSE", cell(r.RMSE)}}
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
