package trainer

import (
	"math"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/model"
)

// CopyReport fills a run's record from the report of its fit.
func CopyReport(record *api.Run, report model.Report) {
	record.Warm = report.Warm
	record.FellBack = report.FellBack
	record.Searched = report.Searched
	record.Rounds = report.Rounds
	record.Rank = report.Rank
	record.InterestRank = report.InterestRank
	record.Lambda = finite(report.Lambda)
	record.InterestLambda = finite(report.InterestLambda)
	record.Objective = finite(report.Objective)
	record.HeldOutPairs = report.HeldOutPairs
	record.HeldOut = scores(report.HeldOut)
	record.Baseline = scores(report.Baseline)
	record.Previous = scores(report.Previous)
	record.Lists = api.ListScores(report.Lists)
	record.Simplified = report.Simplified
	record.LeftOut = leftOut(report.LeftOut)
}

func leftOut(from *model.LeftOut) *api.LeftOut {
	if from == nil {
		return nil
	}
	to := &api.LeftOut{Strays: from.Strays, Crawlers: from.Crawlers, FirstCrawlers: from.FirstCrawlers}
	if from.Strays > 0 {
		to.Limits = []float64{from.Low, from.High}
	}
	for _, stray := range from.FirstStrays {
		to.FirstStrays = append(to.FirstStrays, api.Stray{User: stray.User, Item: stray.Item, Rating: stray.Value})
	}
	return to
}

func scores(s model.Scores) api.Scores { return api.Scores{RMSE: finite(s.RMSE), NDCG: finite(s.NDCG)} }

// finite gives 0 for what JSON cannot hold.
func finite(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}

func logRun(log zerolog.Logger, run api.Run) {
	level := zerolog.InfoLevel
	if wentWrong(run) {
		level = zerolog.ErrorLevel
	}
	line := log.WithLevel(level).
		Uint64("run", run.ID).
		Uint64("model", run.Model).
		Int64("ratings", run.Ratings).
		Float64("seconds", math.Round(run.Seconds*1000)/1000)
	if run.Rounds > 0 {
		line = line.
			Bool("warm", run.Warm).
			Int("rank", run.Rank).
			Float32("rmse", float32(run.HeldOut.RMSE)).
			Float32("ndcg10", float32(run.HeldOut.NDCG))
	}
	if run.LeftOut != nil {
		line = line.Int("strays", run.LeftOut.Strays).Int("crawlers", run.LeftOut.Crawlers)
	}
	if run.Reason != "" {
		line = line.Str("reason", run.Reason)
	}
	line.Msg("run " + run.Outcome)
}
