package trainer

import (
	"math"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/model"
)

// copyReport fills a run's record from the report of its fit.
func copyReport(record *api.Run, report model.Report) {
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
	if run.Outcome == api.OutcomeRefused || run.Outcome == api.OutcomeFailed {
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
	if run.Reason != "" {
		line = line.Str("reason", run.Reason)
	}
	line.Msg("run " + run.Outcome)
}
