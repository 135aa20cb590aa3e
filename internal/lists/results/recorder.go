package results

import (
	"context"
	"slices"
	"sync"
	"time"

	"fancl/internal/lists/placement"
	"fancl/internal/lists/recommend"
	"fancl/store"
)

const (
	// maxQueuedBytes bounds the memory of the showings that wait to be written.
	maxQueuedBytes = 64 << 20
	writeEvery     = 100 * time.Millisecond
	// writtenAtOnce is how many showings go into one write, which is tried again as a whole.
	writtenAtOnce = 4096
	// flushTimeout bounds the wait of a reader of results, and that of a shutdown.
	flushTimeout = 2 * time.Second
)

// Recorder writes the lists that were served in the background. It is safe for concurrent use. A nil one records nothing.
type Recorder struct {
	write   func(context.Context, []store.Event) error
	flushes chan chan struct{} // Run closes what it receives once it has tried to write

	mu      sync.Mutex
	queue   []store.Event
	room    int // in bytes
	dropped int64
	failure string // of the last write
}

// NewRecorder takes a function that returns once readers see the events. It may be given the same events again.
func NewRecorder(write func(context.Context, []store.Event) error) *Recorder {
	return &Recorder{write: write, flushes: make(chan chan struct{}), room: maxQueuedBytes}
}

// bytesOf estimates the memory of a queued showing. The items' ids are the store's own.
func bytesOf(event *store.Event) int {
	const structBytes, stringBytes = 256, 16
	return structBytes + len(event.User) + stringBytes*len(event.Shown.Items)
}

// Record notes that a list was served, if its placement asks for that. It never waits: with no room, it drops the showing.
func (r *Recorder) Record(user string, choice *placement.Choice, entries []recommend.Entry) {
	if r == nil || !choice.Record || user == "" {
		return
	}
	shown := &store.Shown{Items: make([]string, min(len(entries), store.MaxShownItems)), Placement: choice.Placement, Variant: choice.Variant}
	for place := range shown.Items {
		shown.Items[place] = entries[place].ID
	}
	event := store.Event{Op: store.OpShown, User: []byte(user), Time: time.Now().UnixNano(), Shown: shown}
	r.mu.Lock()
	defer r.mu.Unlock()
	if bytesOf(&event) > r.room {
		r.dropped++
		return
	}
	r.room -= bytesOf(&event)
	r.queue = append(r.queue, event)
}

// Status returns how many showings were dropped since the start, and why the last write failed, or "".
func (r *Recorder) Status() (dropped int64, failure string) {
	if r == nil {
		return 0, ""
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.dropped, r.failure
}

// Flush asks Run to write what is queued, and waits up to flushTimeout for that.
func (r *Recorder) Flush() {
	if r == nil {
		return
	}
	timeout := time.After(flushTimeout)
	written := make(chan struct{})
	select {
	case r.flushes <- written:
		select {
		case <-written:
		case <-timeout:
		}
	case <-timeout:
	}
}

// Run writes until ctx ends.
func (r *Recorder) Run(ctx context.Context) {
	ticker := time.NewTicker(writeEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			r.writeQueue(ctx)
		case written := <-r.flushes:
			r.writeQueue(ctx)
			close(written)
		}
	}
}

// writeQueue writes what is queued now. Showings stay in the queue until they are written.
func (r *Recorder) writeQueue(ctx context.Context) {
	r.mu.Lock()
	queued := r.queue
	r.mu.Unlock()
	for events := range slices.Chunk(queued, writtenAtOnce) {
		err := r.write(ctx, events)
		r.noteWrite(events, err)
		if err != nil {
			return
		}
	}
}

func (r *Recorder) noteWrite(events []store.Event, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		r.failure = err.Error()
		return
	}
	r.failure = ""
	for i := range events {
		r.room += bytesOf(&events[i])
	}
	r.queue = r.queue[len(events):]
	if len(r.queue) == 0 {
		r.queue = nil // lets go of the array
	}
}
