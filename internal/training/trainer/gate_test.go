package trainer

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

// gateUsers is enough for a held-out difference to be clear.
const gateUsers = 500

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("makes several fits; the model's own tests of the gate run under -short")
	}
}

// crippled returns a trainer whose fits have no factors, and so are worse than the served model.
func crippled(t *testing.T, s *store.Store) *rig {
	return start(t, s, Options{Model: model.Options{Lambda: 1e6}})
}

// trainedStore returns a store that serves model 1.
func trainedStore(t *testing.T) *store.Store {
	skipIfShort(t)
	s := newStore(t, gateUsers)
	r := start(t, s, Options{})
	r.train()
	r.stop()
	return s
}

func (r *rig) expectRefusal(inARow int) {
	r.t.Helper()
	run := r.train()
	if run.Outcome != api.OutcomeRefused || !strings.Contains(run.Reason, "clearly worse") {
		r.t.Fatalf("%+v", run)
	}
	if r.engine.View().Version() != 1 || r.Status().Refusals != inARow {
		r.t.Errorf("serving model %d after %d refusals, want %d", r.engine.View().Version(), r.Status().Refusals, inARow)
	}
}

func TestAWorseModelIsPublishedOnlyByForce(t *testing.T) {
	r := crippled(t, trainedStore(t))
	r.expectRefusal(1)
	run, err := r.AwaitRun(t.Context(), api.RunRequest{Force: true})
	if err != nil || !run.Published || r.engine.View().Version() != 2 || r.Status().Refusals != 0 {
		t.Errorf("%+v, error %v", run, err)
	}
}

func TestTheGateGivesWayAfterThreeRefusalsEvenAcrossRestarts(t *testing.T) {
	s := trainedStore(t)
	for inARow := 1; inARow <= 3; inARow++ {
		r := crippled(t, s)
		r.expectRefusal(inARow)
		r.stop()
	}
	if run := crippled(t, s).train(); !run.Published {
		t.Errorf("%+v", run)
	}
}

func TestFailedRunsAreReportedAndDoNotOpenTheGate(t *testing.T) {
	r := crippled(t, trainedStore(t))
	history := r.models.State().History
	for range 5 {
		history = withRun(history, api.Run{Outcome: api.OutcomeFailed})
	}
	r.models.SaveHistory(history)
	r.expectRefusal(6)
}

func TestARunIsPublishedAfterAQuarterOfTheUsersAreDeleted(t *testing.T) {
	s := trainedStore(t)
	var deletions []store.Event
	for user := 0; user < gateUsers; user += 4 {
		deletions = append(deletions, store.Event{Op: store.OpDeleteUser, User: fmt.Append(nil, user), Time: 1})
	}
	must(t, s.Write(store.Batch{Events: deletions}))
	if run := start(t, s, Options{}).train(); !run.Published || s.Stats().Users != gateUsers*3/4 {
		t.Errorf("with %d users: %+v", s.Stats().Users, run)
	}
}

func TestAStrayRatingIsNamedAndChangesNoScore(t *testing.T) {
	s := trainedStore(t)
	must(t, s.Write(store.Batch{Events: []store.Event{rating("typist", 0, 9999)}}))
	r := start(t, s, Options{})
	before := r.Status().Last.HeldOut
	run := r.train()
	if !run.Published || run.HeldOut.RMSE > 1.02*before.RMSE {
		t.Errorf("from %+v to %+v", before, run)
	}
	leftOut := r.Status().Last.LeftOut
	if leftOut == nil || !slices.Equal(leftOut.FirstStrays, []api.Stray{{User: "typist", Item: "0", Rating: 9999}}) {
		t.Errorf("left out: %+v", leftOut)
	}
}

func TestARunIsColdAfterSeveralfoldGrowth(t *testing.T) {
	skipIfShort(t)
	s := newStore(t, 20)
	r := start(t, s, Options{})
	r.train()
	addUsers(t, s, 20, gateUsers)
	if run := r.train(); !run.Published || run.Warm || run.HeldOut.RMSE > run.Baseline.RMSE {
		t.Errorf("%+v", run)
	}
}
