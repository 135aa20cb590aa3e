package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
	"fancl/internal/training/modelstore"
	"fancl/internal/training/trainer"
	"fancl/model"
	"fancl/store"
)

// batchEvents bounds one write to the store.
const batchEvents = 65_536

// Pipeline is fancl as a [Recommender]: a daemon's store, trainer and engine, with
// no network between them. Its lists are the ones that /v1/recommend would give.
type Pipeline struct {
	store   *store.Store
	trainer *trainer.Trainer
	engine  *recommend.Engine
	repeats bool

	stopTrainer context.CancelFunc
	training    sync.WaitGroup
	runs        []api.Run
}

// Settings are those of a daemon that bear on its lists.
type Settings struct {
	Model model.Options
	Store store.Options
}

// DefaultSettings are those of a daemon that is told only its feedback.
func DefaultSettings(implicit bool) Settings {
	s := Settings{Model: model.Options{Implicit: implicit}}
	if implicit {
		s.Store.Repeats = store.KeepRepeats
	}
	return s
}

// OpenPipeline makes a store in an empty folder. Close it when done.
func OpenPipeline(ctx context.Context, folder string, plan Plan, settings Settings) (*Pipeline, error) {
	db, err := store.OpenWith(ctx, folder, settings.Store)
	if err != nil {
		return nil, err
	}
	p := &Pipeline{store: db, engine: recommend.New(db, settings.Model.Implicit), repeats: plan.Repeats}
	p.engine.SetLike(settings.Model.Like)
	if err := p.startTrainer(ctx, settings.Model); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return p, nil
}

// startTrainer starts a trainer with no schedule, so that it runs only when Fit asks.
func (p *Pipeline) startTrainer(ctx context.Context, options model.Options) error {
	models, err := modelstore.Open(p.store, modelstore.Options{
		Keep:     1,
		Implicit: options.Implicit,
		Serve:    p.engine.Serve,
		Log:      zerolog.Nop(),
	})
	if err != nil {
		return err
	}
	p.trainer, err = trainer.New(models, trainer.Options{Model: options, Log: zerolog.Nop()})
	if err != nil {
		return err
	}
	ctx, p.stopTrainer = context.WithCancel(ctx)
	p.training.Go(func() { p.trainer.Run(ctx) })
	return nil
}

// Close stops the trainer and closes the store. It leaves the folder.
func (p *Pipeline) Close() error {
	p.stopTrainer()
	p.training.Wait()
	return p.store.Close()
}

// Add stores the events.
func (p *Pipeline) Add(events []Event) error {
	for some := range slices.Chunk(events, batchEvents) {
		batch := store.Batch{Events: make([]store.Event, len(some))}
		for i, e := range some {
			batch.Events[i] = store.Event{User: []byte(e.User), Item: []byte(e.Item), Rating: e.Value, Time: e.Time, Details: e.Details}
		}
		if err := p.store.Write(batch); err != nil {
			return err
		}
	}
	return nil
}

// Fit makes a run. As in a daemon, one that the gate refuses leaves the last model in service.
func (p *Pipeline) Fit(ctx context.Context) error {
	run, err := p.trainer.Train(ctx, false)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return err
	}
	if run.Outcome == api.OutcomeFailed {
		return fmt.Errorf("run %d failed: %s", run.ID, run.Reason)
	}
	p.runs = append(p.runs, run)
	return nil
}

// Runs returns the record of each Fit, oldest first.
func (p *Pipeline) Runs() []api.Run { return p.runs }

// List returns the user's default list.
func (p *Pipeline) List(user string, n int) []string {
	return p.list(recommend.Request{User: user, N: n, IncludeRated: p.repeats})
}

func (p *Pipeline) list(r recommend.Request) []string {
	list := p.engine.View().Recommend(r)
	ids := make([]string, len(list.Items))
	for i, entry := range list.Items {
		ids[i] = entry.ID
	}
	return ids
}
