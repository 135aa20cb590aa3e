package trainer

import (
	"context"
	"errors"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/support/memory"
)

func TestARunThatCannotFitIsRefusedWithTheFigures(t *testing.T) {
	r := start(t, newStore(t, 200), Options{Memory: baseBytes})
	run := r.train()
	if run.Outcome != api.OutcomeRefused || !strings.Contains(run.Reason, "200 users") || !strings.Contains(run.Reason, "limit is 64 MB") {
		t.Errorf("got %s: %s", run.Outcome, run.Reason)
	}
	if wasRefusedFit(run) {
		t.Error("the refusal counts as the gate's, which would relent after a few")
	}
}

func TestWorkIsStoppedByWhatItHoldsAndNotByGarbage(t *testing.T) {
	debug.FreeOSMemory()
	limit := memory.Limit(memory.Used() + 128*memory.MB)
	for _, holds := range []bool{false, true} {
		err := withinMemory(t.Context(), limit, func(ctx context.Context) error {
			var held [][]byte
			defer func() { runtime.KeepAlive(held) }()
			for range 12 {
				if !holds {
					held = nil
				}
				held = append(held, make([]byte, 10*memory.MB))
			}
			timeout := 5 * checkMemoryEvery
			if holds {
				timeout = time.Minute
			}
			select {
			case <-ctx.Done():
			case <-time.After(timeout):
			}
			return ctx.Err()
		})
		if _, refused := errors.AsType[refusal](err); refused != holds || !holds && err != nil {
			t.Errorf("when holding is %v: %v", holds, err)
		}
	}
}
