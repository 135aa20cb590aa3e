package trainer

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
	"fancl/internal/testutil/synthetic"
	"fancl/internal/training/modelstore"
	"fancl/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a trainer over a real store.
type rig struct {
	*Trainer
	t      *testing.T
	engine *recommend.Engine
	stop   func()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T, users int) *store.Store {
	s, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	t.Cleanup(func() { s.Close() })
	if users > 0 {
		addUsers(t, s, 0, users)
	}
	return s
}

func addUsers(t *testing.T, s *store.Store, from, to int) {
	g, err := synthetic.New(synthetic.Shape{Users: 1000, Items: 150, Ratings: 30_000}, 1)
	must(t, err)
	var events []store.Event
	for user := from; user < to; user++ {
		for _, r := range g.AppendUser(nil, user) {
			events = append(events, rating(user, r.Item, float32(r.Stars)))
		}
	}
	must(t, s.Write(store.Batch{Events: events}))
}

func rating(user, item any, value float32) store.Event {
	return store.Event{User: fmt.Append(nil, user), Item: fmt.Append(nil, item), Rating: value}
}

// idle returns a trainer whose loop does not run.
func idle(t *testing.T, s *store.Store, options Options) *rig {
	r := &rig{t: t, engine: recommend.New(s, false)}
	models, err := modelstore.Open(s, modelstore.Options{Keep: 3, Serve: r.engine.Serve})
	must(t, err)
	r.Trainer, err = New(models, options)
	must(t, err)
	return r
}

// start returns a trainer that runs until the test ends.
func start(t *testing.T, s *store.Store, options Options) *rig {
	r := idle(t, s, options)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	r.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(r.stop)
	return r
}

func (r *rig) train() api.Run {
	r.t.Helper()
	run, err := r.Train(r.t.Context(), false)
	must(r.t, err)
	return run
}

func (r *rig) countNightlyFrom(from time.Time) {
	history := r.models.State().History
	history.NightlyFrom = from
	r.models.SaveHistory(history)
}

const yearly = "0 3 1 1 *"
