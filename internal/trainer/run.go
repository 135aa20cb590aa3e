package trainer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/model"
)

var errHeld = errors.New("a rollback holds off automatic publishing: run fancl train, or fancl rollback --release-hold")

// run fits, publishes and records. life ends with the daemon, ctx with this run.
func (t *Trainer) run(life, ctx context.Context, cold bool) api.Run {
	start, log := time.Now(), t.Shelf.options.Log
	t.mu.Lock()
	run := api.Run{ID: t.progress.Run, Trigger: t.progress.Trigger, Started: t.progress.Started}
	t.mu.Unlock()
	log.Info().Uint64("run", run.ID).Str("trigger", run.Trigger).Msg("training")
	if run.Trigger == TriggerManual && t.options.Sync != nil {
		t.options.Sync(ctx)
	}
	snapshot := t.store.Snapshot()
	run.Ratings = snapshot.Ratings
	changes := snapshot.Changes
	record := func(l *ledger) {
		run.Seconds, run.Model = time.Since(start).Seconds(), l.Serving
		l.Runs = append([]api.Run{run}, l.Runs[:min(len(l.Runs), keptRuns-1)]...)
		if life.Err() != nil && !run.Published {
			return // still due after the restart
		}
		if run.Trigger == TriggerNightly {
			l.NightlyFrom = time.Now()
		}
		if run.Reason != errHeld.Error() {
			l.Changes = changes
		}
	}

	m, err := t.fit(ctx, model.Ratings{Users: snapshot.Users, Items: snapshot.Items, Index: snapshot.Index, Values: snapshot.Values}, cold, &run)
	if err == nil && run.Reason == "" {
		err = t.publish(ctx, m, &run, record)
	}
	if !run.Published {
		if err != nil {
			run.Reason = err.Error()
		}
		switch {
		case err == nil:
			run.Outcome = api.OutcomeRefused
		case ctx.Err() != nil:
			run.Outcome, run.Reason = api.OutcomeCancelled, "the run was cancelled, or the daemon stopped"
		case errors.Is(err, model.ErrTooLittleData) || errors.Is(err, errHeld):
			run.Outcome = api.OutcomeSkipped
		default:
			run.Outcome = api.OutcomeFailed
		}
		t.note(record)
	}
	t.untrainedAt = time.Time{}
	t.mu.Lock()
	t.progress = nil
	t.mu.Unlock()
	logRun(log, run)
	if t.options.Finished != nil {
		t.options.Finished(run)
	}
	return run
}

func (t *Trainer) fit(ctx context.Context, ratings model.Ratings, cold bool, run *api.Run) (m *model.Model, err error) {
	l, current := t.read()
	if l.Held && run.Trigger != TriggerManual {
		return nil, errHeld
	}
	options := t.options.Model
	options.Previous, options.Cold, options.Search = current, cold, run.Trigger == TriggerNightly
	options.Progress = func(p model.Progress) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.progress = &api.Progress{Run: run.ID, Trigger: run.Trigger, Started: run.Started,
			Stage: p.Stage, Round: p.Round, Rank: p.Rank, Lambda: finite(p.Lambda), Objective: finite(p.Objective)}
	}
	var report model.Report
	inBackground(&options, func() {
		// Serving must outlive a fault in the solver.
		defer func() {
			if failure := recover(); failure != nil {
				err = fmt.Errorf("the fit panicked: %v", failure)
			}
		}()
		m, report, err = model.Train(ctx, ratings, options)
	})
	run.Reason, run.Warm, run.FellBack, run.Searched = report.Refusal, report.Warm, report.FellBack, report.Searched
	run.Rounds, run.Rank, run.InterestRank, run.HeldOutPairs = report.Rounds, report.Rank, report.InterestRank, report.HeldOutPairs
	run.Lambda, run.InterestLambda, run.Objective = finite(report.Lambda), finite(report.InterestLambda), finite(report.Objective)
	run.HeldOut, run.Baseline, run.Previous = scores(report.HeldOut), scores(report.Baseline), scores(report.Previous)
	return m, err
}

// finite gives 0 for what JSON cannot hold.
func finite(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}

func scores(s model.Scores) api.Scores { return api.Scores{RMSE: finite(s.RMSE), NDCG: finite(s.NDCG)} }

func (t *Trainer) publish(ctx context.Context, m *model.Model, run *api.Run, record func(*ledger)) error {
	data, err := m.MarshalBinary()
	if err != nil {
		return err
	}
	before, _ := t.read()
	about := api.Model{Version: before.LastVersion + 1, Rank: run.Rank, Trained: time.Now().UTC(), Ratings: run.Ratings, Bytes: int64(len(data)), HeldOut: run.HeldOut}
	err = t.put(m, data, about, func(l *ledger) error {
		run.Outcome, run.Published = api.OutcomePublished, true
		record(l)
		return ctx.Err() // a rollback cancels under the lock that is held here
	})
	run.Published = err == nil
	return err
}

func logRun(log zerolog.Logger, run api.Run) {
	event := log.Info()
	if run.Outcome == api.OutcomeRefused || run.Outcome == api.OutcomeFailed {
		event = log.Error()
	}
	event = event.Uint64("run", run.ID).Uint64("model", run.Model).Int64("ratings", run.Ratings).Float64("seconds", math.Round(run.Seconds*1000)/1000)
	if run.Rounds > 0 {
		event = event.Bool("warm", run.Warm).Int("rank", run.Rank).Float32("rmse", float32(run.HeldOut.RMSE)).Float32("ndcg10", float32(run.HeldOut.NDCG))
	}
	if run.Reason != "" {
		event = event.Str("reason", run.Reason)
	}
	event.Msg("run " + run.Outcome)
}
