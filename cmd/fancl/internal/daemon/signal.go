package daemon

import (
	"context"
	"sync/atomic"
	"time"
)

// signal wakes one goroutine. Signals that it has not seen yet count as one.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// wait returns once the signal is raised, timeout fires, or ctx ends.
func (s signal) wait(ctx context.Context, timeout <-chan time.Time) {
	select {
	case <-s:
	case <-timeout:
	case <-ctx.Done():
	}
}

// lastFailure holds the latest error of something that is retried, or "" after a success.
type lastFailure struct{ reason atomic.Value }

func (f *lastFailure) get() string {
	reason, _ := f.reason.Load().(string)
	return reason
}

func (f *lastFailure) set(err error) {
	reason := ""
	if err != nil {
		reason = err.Error()
	}
	f.reason.Store(reason)
}
