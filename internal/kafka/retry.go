package kafka

import (
	"context"
	"fmt"
	"time"

	"fancl/internal/support/wait"
)

// maxRetryPause bounds the pause between two tries of a request.
const maxRetryPause = 500 * time.Millisecond

// Backoff spaces out the tries of something that keeps failing. Its zero value is ready for use.
type Backoff struct{ last time.Duration }

// Next returns a pause that doubles from 25 ms up to limit.
func (b *Backoff) Next(limit time.Duration) time.Duration {
	b.last = min(max(2*b.last, 25*time.Millisecond), limit)
	return b.last
}

// retry repeats attempt until it succeeds, fails for good, or ctx ends.
func retry(ctx context.Context, attempt func() error) error {
	var backoff Backoff
	var cause error
	for {
		err := attempt()
		if err == nil || !transient(err) {
			return err
		}
		// An attempt that ctx cut short says less than the one before it.
		if cause == nil || ctx.Err() == nil {
			cause = err
		}
		if !wait.Sleep(ctx, backoff.Next(maxRetryPause)) {
			return fmt.Errorf("gave up: %w", cause)
		}
	}
}
