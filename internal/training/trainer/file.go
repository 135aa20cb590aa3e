package trainer

import (
	"context"
	"runtime/debug"

	"fancl/internal/api"
	"fancl/model"
)

// modelFile is a model that was fitted elsewhere, with the bytes that it came in.
type modelFile struct {
	model   *model.Model
	encoded []byte
}

// Publish puts a model's file through the gate, as a run of its own that begins
// once any running one has ended. A file that cannot be served makes no run.
func (t *Trainer) Publish(ctx context.Context, encoded []byte, force bool) (api.Run, error) {
	debug.FreeOSMemory() // a model's large arrays would not fit in the gaps that ingest has left
	m, err := t.models.DecodeFile(encoded)
	if err != nil {
		return api.Run{}, err
	}
	pending := &pendingRun{
		request: api.RunRequest{Force: force},
		file:    &modelFile{model: m, encoded: encoded},
		done:    make(chan struct{}),
	}
	select {
	case t.files <- pending:
		return t.await(ctx, pending)
	case <-t.stopped:
		return api.Run{}, errStopping
	case <-ctx.Done():
		return api.Run{}, ctx.Err()
	}
}

// runFile checks a model's file, publishes it if it passes, and records that as a run.
func (t *Trainer) runFile(ctx context.Context, pending *pendingRun) {
	runCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	r := newRun(t, TriggerPublish, pending.request)
	t.mu.Lock()
	t.progress = r.progress(model.Progress{Stage: "checking a model's file"})
	t.cancelRun = cancel
	t.mu.Unlock()

	if err := r.publishFile(runCtx, pending.file); err != nil {
		state := t.models.State()
		outcome, reason := outcomeOf(runCtx, err)
		r.conclude(outcome, reason, state.Serving)
		t.models.SaveHistory(withRun(state.History, r.record))
	}
	t.end(r, pending)
}

func (r *run) publishFile(ctx context.Context, file *modelFile) error {
	t := r.trainer
	if err := t.syncTopic(ctx); err != nil {
		return err
	}
	if t.options.Sync != nil {
		t.options.Sync(ctx)
	}
	ratings := ratingsOf(t.store, r.snapshot())
	r.record.Ratings = int64(file.model.Info().Ratings)

	options := t.options.Model
	options.Previous = t.models.State().Model
	options.Force = r.request.Force
	err := r.compute(ctx, options, func(ctx context.Context, options model.Options) (model.Report, error) {
		return model.Gate(ctx, file.model, ratings, options)
	})
	if err != nil {
		return err
	}
	checked, encoded := file.model, file.encoded
	*file = modelFile{} // a shard serves the copy that it reads back, and need not hold both
	return r.publish(ctx, checked, encoded)
}
