package results

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"fancl/internal/support/wait"
	"fancl/store"
)

const (
	// pausePerWork keeps the counting for scrapes to a twentieth of a core.
	pausePerWork = 19
	// scrapeTimeout is how long a scrape waits for a new count before it takes the last one.
	scrapeTimeout = 10 * time.Millisecond
)

// Counter tallies a store when it is asked to, and keeps the outcome until the store changes.
// It is safe for concurrent use. The tallies that it returns must not be changed.
type Counter struct {
	store    *store.Store
	implicit bool
	window   time.Duration

	counting sync.Mutex
	last     atomic.Pointer[count]
	wanted   chan chan struct{} // Run closes what it receives once it has counted
}

// count is the tallies at a revision of the showings and one of the events.
type count struct {
	tallies       Tallies
	shown, events uint64
}

// NewCounter takes the time after a showing within which an event is credited to it.
func NewCounter(s *store.Store, implicit bool, window time.Duration) *Counter {
	c := &Counter{store: s, implicit: implicit, window: window, wanted: make(chan chan struct{})}
	c.last.Store(&count{})
	return c
}

// Current returns the tallies of all that the store holds now.
func (c *Counter) Current(ctx context.Context) (Tallies, error) {
	c.counting.Lock()
	defer c.counting.Unlock()
	now := &count{tallies: Tallies{}, shown: c.store.Showings().Revision(), events: c.store.LatestRevision()}
	last := c.last.Load()
	if last.shown == now.shown && (last.events == now.events || len(last.tallies) == 0) {
		return last.tallies, nil
	}
	for user, showings := range c.store.Showings().All() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(showings, func(s store.Showing) bool { return s.Placement != "" }) {
			now.tallies.addUser(showings, slices.DeleteFunc(c.store.Events().Of(user), c.isDislike), c.window)
		}
	}
	c.last.Store(now)
	return now.tallies, nil
}

// isDislike is false for every explicit rating: however low it is, the user took the item.
func (c *Counter) isDislike(event store.StoredEvent) bool { return c.implicit && event.Value < 0 }

// Recent asks Run for a new count, unless Run is busy or pausing. It returns the latest tallies within a bounded time.
func (c *Counter) Recent() Tallies {
	counted := make(chan struct{})
	select {
	case c.wanted <- counted:
		select {
		case <-counted:
		case <-time.After(scrapeTimeout):
		}
	default:
	}
	return c.last.Load().tallies
}

// Run counts for Recent until ctx ends.
func (c *Counter) Run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case counted := <-c.wanted:
			started := time.Now()
			_, _ = c.Current(ctx) // it fails only once ctx has ended
			close(counted)
			wait.Sleep(ctx, pausePerWork*time.Since(started))
		}
	}
}
