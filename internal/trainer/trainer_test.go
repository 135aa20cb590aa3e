package trainer

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"fancl/internal/api"
	"fancl/internal/modelstore"
	"fancl/internal/recommend"
	"fancl/internal/synthetic"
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
			events = append(events, store.Event{User: fmt.Append(nil, user), Item: fmt.Append(nil, r.Item), Rating: float32(r.Stars)})
		}
	}
	must(t, s.Write(store.Batch{Events: events}))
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

func start(t *testing.T, s *store.Store, options Options) *rig {
	r := idle(t, s, options)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	r.stop = func() { cancel(); running.Wait() }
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

func TestWhenRunsAreDue(t *testing.T) {
	s := newStore(t, 0)
	var caughtUp atomic.Bool
	options := Options{Schedule: yearly, Share: 0.01, Interval: 5 * time.Minute, CaughtUp: caughtUp.Load}
	r := idle(t, s, options)
	r.countNightlyFrom(time.Now().AddDate(1, 0, 0))
	expect := func(want string, after time.Duration, when string) {
		t.Helper()
		r.due(time.Now()) // a lull starts when changes are first seen
		if got := r.due(time.Now().Add(after)); got != want {
			t.Errorf("%s: %q is due, want %q", when, got, want)
		}
	}
	fit := func() {
		other := start(t, s, Options{})
		other.train()
		other.stop()
		r = idle(t, s, options)
	}
	addUsers(t, s, 0, 20)
	expect("", time.Hour, "behind on the topic")
	caughtUp.Store(true)
	expect(TriggerFirst, time.Second, "caught up")
	fit()
	expect("", time.Hour, "with no changes")
	addUsers(t, s, 20, 600)
	expect(TriggerChanges, time.Second, "with the model outgrown")
	fit()
	addUsers(t, s, 600, 601)
	expect("", time.Hour, "with under 1 % changed")
	addUsers(t, s, 601, 620)
	expect("", time.Minute, "too soon")
	expect(TriggerChanges, 6*time.Minute, "with 1 % changed and rested")
	expect(TriggerNightly, 3*365*24*time.Hour, "at the scheduled time")
	if got := idle(t, s, Options{Share: 0.01}).due(time.Now().AddDate(3, 0, 0)); got != "" {
		t.Errorf("%q is due with the schedule off", got)
	}
}

func TestAMissedNightlyRunIsMadeUpOnce(t *testing.T) {
	s := newStore(t, 200)
	r := start(t, s, Options{})
	r.train()
	r.stop()
	r.countNightlyFrom(time.Now().AddDate(-3, 0, 0))
	runs := make(chan api.Run, 9)
	r = start(t, s, Options{Schedule: yearly, Finished: func(run api.Run) { runs <- run }})
	if run := <-runs; run.Trigger != TriggerNightly || !run.Warm || !run.Searched || !run.Published || !r.Status().Next.After(time.Now()) {
		t.Errorf("%+v; the next is at %v", run, r.Status().Next)
	}
}

func TestRunsDoNotPileUpAndCanBeCancelled(t *testing.T) {
	s, entered, release := newStore(t, 200), make(chan struct{}), make(chan struct{})
	r := start(t, s, Options{Sync: func(ctx context.Context) {
		entered <- struct{}{}
		select {
		case <-release:
		case <-ctx.Done():
		}
	}})
	r.Start(false)
	<-entered
	first := r.enqueue(api.RunRequest{})
	for range 5 {
		if r.enqueue(api.RunRequest{}) != first {
			t.Fatal("requests during a run do not share the next")
		}
	}
	release <- struct{}{}
	<-entered
	if r.Status().Running.Run != 2 || !r.Cancel() {
		t.Fatalf("%+v", r.Status())
	}
	<-first.done
	if first.record.Outcome != api.OutcomeCancelled || r.engine.View().Version() != 1 || r.Cancel() || len(r.Models().Runs) != 2 {
		t.Errorf("%+v", r.Models())
	}
}

func TestAScheduleShorterThanAFit(t *testing.T) {
	runs := make(chan api.Run)
	r := start(t, newStore(t, 100), Options{Schedule: "@every 1s", Finished: func(run api.Run) {
		if run.ID <= 3 {
			runs <- run
		}
	}})
	<-runs
	time.Sleep(3 * time.Second) // the trainer is held for three of its periods
	second, third := <-runs, <-runs
	r.stop()
	if third.Started.Unix() <= second.Started.Unix() {
		t.Errorf("the missed runs piled up: %v, then %v", second.Started, third.Started)
	}
}

func TestChangesAreTrainedInAndLateIDsWait(t *testing.T) {
	s := newStore(t, 200)
	var late sync.Once
	options := Options{}
	r := start(t, s, options)
	r.train()
	before, _ := r.models.Encoded(1)
	item := []byte(s.ItemIDs()[s.Ratings("0").Items[0]])
	must(t, s.Write(store.Batch{Events: []store.Event{{Op: store.OpDelete, User: []byte("0"), Item: item, Time: 1}, {User: []byte("0"), Item: []byte("new"), Rating: 5, Time: 1}}}))
	if changes := r.Status().Changes; changes != 2 {
		t.Errorf("%d changes", changes)
	}
	asked := r.enqueue(api.RunRequest{})
	for running := true; running; {
		select {
		case <-asked.done:
			running = false
		default:
		}
		if p := r.Status().Running; !running || p != nil && p.Round > 0 {
			late.Do(func() {
				must(t, s.Write(store.Batch{Events: []store.Event{{User: []byte("1"), Item: []byte("late"), Rating: 5}}}))
			})
		}
	}
	after, _ := r.models.Encoded(2)
	_, hasNew := r.engine.View().Model().Item("new")
	_, hasLate := r.engine.View().Model().Item("late")
	if !asked.record.Warm || string(before) == string(after) || !hasNew || hasLate || r.Status().Changes != 1 {
		t.Errorf("new %v, late %v, %+v", hasNew, hasLate, r.Status())
	}
}

func TestAWorseModelIsNotPublished(t *testing.T) {
	s := newStore(t, 1000)
	r := start(t, s, Options{})
	r.train()
	r.stop()
	var options Options
	options.Model.Lambda = 1e6
	r = start(t, s, options)
	if run := r.train(); run.Outcome != api.OutcomeRefused || !strings.Contains(run.Reason, "clearly worse") || run.Model != 1 || r.engine.View().Version() != 1 {
		t.Errorf("%+v", run)
	}
}

func TestRollbackSurvivesARestartAndHolds(t *testing.T) {
	s := newStore(t, 100)
	r := start(t, s, Options{})
	for range 4 {
		r.train()
	}
	if names, _ := s.Blobs(); len(r.Models().Models) != 3 || len(names) != 4 {
		t.Errorf("kept %+v in %v", r.Models().Models, names)
	}
	about, err := r.Rollback(0)
	r.stop()
	if err != nil || about.Version != 3 {
		t.Fatalf("%+v, %v", about, err)
	}
	r.countNightlyFrom(time.Now().AddDate(-3, 0, 0))
	addUsers(t, s, 100, 150)
	runs := make(chan api.Run, 9)
	r = start(t, s, Options{Schedule: yearly, Share: 0.01, Finished: func(run api.Run) { runs <- run }})
	if run := <-runs; run.Outcome != api.OutcomeSkipped || r.engine.View().Version() != 3 || !r.Status().Held {
		t.Fatalf("while held: %+v", run)
	}
	must(t, r.Release())
	if run := <-runs; run.Trigger != TriggerChanges || run.Model != 5 {
		t.Errorf("once released: %+v", run)
	}
	if _, err = r.Rollback(4); err != nil || r.train().Model != 6 || r.Status().Held {
		t.Errorf("training did not end the hold: %v", err)
	}
}

func TestTheHeapStaysFlat(t *testing.T) {
	if testing.Short() {
		t.Skip("makes 200 fits")
	}
	r := start(t, newStore(t, 60), Options{})
	var heaps [2]uint64
	for half := range heaps {
		for fit := range 100 {
			r.train()
			for n := range 500 {
				r.engine.View().Recommend(recommend.Request{User: fmt.Sprint("stranger-", half, fit, n), N: 10})
			}
		}
		runtime.GC()
		runtime.GC() // the second empties the pools
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		heaps[half] = stats.HeapAlloc
	}
	if heaps[1] > heaps[0]+512<<10 {
		t.Errorf("the heap grew from %d to %d bytes", heaps[0], heaps[1])
	}
}
