// Package wait has the waits that end early when a context does. It touches only the clock.
package wait

import (
	"context"
	"time"
)

// Sleep returns after d, or once ctx ends. It reports whether ctx is still live.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// Every calls step once in each period until ctx ends. The first call comes after one period.
func Every(ctx context.Context, period time.Duration, step func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			step()
		}
	}
}
