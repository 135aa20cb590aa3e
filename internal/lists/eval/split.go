package eval

import (
	"context"
	"fmt"
	"time"

	"fancl/model"
)

// SplitOptions say how [Split] fits and scores.
type SplitOptions struct {
	Model  model.Options
	Replay bool // Take the test ratings in time order, and refit each user after each one.
	Warn   Warn
}

// SplitResult is what [Split] measured. A score that it did not measure is nil.
type SplitResult struct {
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

// Split fits a model to the ratings of train that a store would keep, and scores it on test.
func Split(ctx context.Context, train, test *Table, o SplitOptions) (SplitResult, error) {
	var result SplitResult
	train.warnOfLeftOut(o.Warn)
	test.warnOfLeftOut(o.Warn)
	if test.count() == 0 {
		return result, fmt.Errorf("%s holds no rating to score", test.path)
	}
	train.keepCurrent()
	result.findLeaks(train, test, o)
	ratings := train.ratings()
	m, err := result.fit(ctx, ratings, o.Model)
	if err != nil {
		return result, err
	}
	// The list is made only now, because its pointers would slow every garbage collection during the fit.
	err = result.score(ctx, m, ratings, test.list(), o)
	return result, err
}

// findLeaks warns of the ways in which a fit can know its test.
func (r *SplitResult) findLeaks(train, test *Table, o SplitOptions) {
	r.AlsoInTrain = test.countPairsIn(train)
	if r.AlsoInTrain > 0 {
		o.Warn("%d of %d test ratings are of pairs that are also in %s. The fit has seen them, "+
			"so the scores are not those of unseen ratings. Take them out of one file.",
			r.AlsoInTrain, test.count(), train.path)
	}
	if !o.Replay {
		return
	}
	trainEnd, trainHasTimes := train.latestTime()
	_, testHasTimes := test.latestTime()
	if !trainHasTimes || !testHasTimes {
		o.Warn("a file has no times, so the replay cannot tell whether it runs backwards. " +
			"It takes the test ratings as the later ones.")
		return
	}
	r.OlderThanTrain = test.countBefore(trainEnd)
	if r.OlderThanTrain > 0 {
		o.Warn("the replay runs backwards: %d of %d test ratings are older than the latest in %s, "+
			"so the fit knows their future. Cut the files at one time, with the earlier part as --train.",
			r.OlderThanTrain, test.count(), train.path)
	}
}

// fit trains a model, and notes its size and the time that it took.
func (r *SplitResult) fit(ctx context.Context, ratings model.Ratings, options model.Options) (*model.Model, error) {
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

func (r *SplitResult) score(ctx context.Context, m *model.Model, train model.Ratings, test []model.Rating, o SplitOptions) error {
	scores, err := model.Evaluate(ctx, m, train, test, o.Model.Threads)
	if err != nil {
		return err
	}
	if !o.Model.Implicit {
		r.RMSE = &scores.RMSE
	}
	if !o.Model.RatingsOnly {
		r.NDCG = &scores.NDCG
	}
	if !o.Replay {
		return nil
	}
	rmse, err := model.Replay(ctx, m, train, test, o.Model.Threads)
	r.FrozenRMSE = &scores.RMSE
	r.RMSE = &rmse
	return err
}
