package trainer

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
	"fancl/store"
)

func TestWhenRunsAreDue(t *testing.T) {
	s := newStore(t, 0)
	var caughtUp atomic.Bool
	options := Options{Schedule: yearly, Share: 0.01, Interval: 5 * time.Minute, CaughtUp: caughtUp.Load}
	r := idle(t, s, options)
	r.countNightlyFrom(time.Now().AddDate(1, 0, 0))
	expect := func(want string, after time.Duration, when string) {
		t.Helper()
		r.due(time.Now()) // a pause starts when changes are first seen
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
	run := <-runs
	if run.Trigger != TriggerNightly || !run.Warm || !run.Searched || !run.Published {
		t.Errorf("%+v", run)
	}
	if next := r.Status().Next; !next.After(time.Now()) {
		t.Errorf("the next run is at %v", next)
	}
}

func TestRunsDoNotPileUpAndCanBeCancelled(t *testing.T) {
	entered := make(chan struct{})
	release := make(chan struct{})
	r := start(t, newStore(t, 100), Options{Sync: func(ctx context.Context) {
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
	if first.record.Outcome != api.OutcomeCancelled || r.engine.View().Version() != 1 || len(r.Models().Runs) != 2 {
		t.Errorf("%+v", r.Models())
	}
	if r.Cancel() {
		t.Error("a run is left to cancel")
	}
}

func TestAScheduleShorterThanAFit(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for the clock")
	}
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
	s := newStore(t, 100)
	r := idle(t, s, Options{})
	r.enqueue(api.RunRequest{})
	r.runNext(t.Context())
	before, _ := r.models.Encoded(1)

	deletion := store.Event{Op: store.OpDelete, User: []byte("0"), Time: 1}
	deletion.Item = []byte(s.ItemIDs()[s.Ratings("0").Items[0]])
	must(t, s.Write(store.Batch{Events: []store.Event{deletion, rating(0, "new", 5)}}))
	if changes := r.Status().Changes; changes != 2 {
		t.Errorf("%d changes", changes)
	}

	// The steps of a run, with a write after its snapshot.
	second := newRun(r.Trainer, TriggerManual, api.RunRequest{})
	snapshot := second.snapshot()
	must(t, s.Write(store.Batch{Events: []store.Event{rating(1, "late", 5)}}))
	must(t, second.fitAndPublish(t.Context(), snapshot))

	after, _ := r.models.Encoded(2)
	_, hasNew := r.engine.View().Model().Item("new")
	_, hasLate := r.engine.View().Model().Item("late")
	if !second.record.Warm || string(before) == string(after) || !hasNew || hasLate || r.Status().Changes != 1 {
		t.Errorf("new %v, late %v, %+v", hasNew, hasLate, r.Status())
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
