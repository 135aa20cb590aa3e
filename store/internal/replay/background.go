package replay

import (
	"math"
	"sync"
	"time"

	"fancl/store/internal/record"
	"fancl/store/internal/tables"
)

const (
	// longestDelay bounds how long readers go without seeing a commit.
	longestDelay = time.Second
	// mostPending is how many committed records may wait for the replayer before a writer has to wait too.
	mostPending = 1 << 18
)

// Background applies commits to the tables on a goroutine of its own. If nobody waits for a commit, its
// ratings stay in the replayer's queue for a moment, because a longer queue is applied faster.
type Background struct {
	tables   *tables.Tables
	replayer *Replayer // nil unless it holds part of a backlog; only the goroutine uses it

	mu       sync.Mutex
	pending  []*record.List // the commits that the replayer has not got yet
	records  int            // in pending
	taken    sync.Cond      // signals that the replayer has got them
	waiting  *backlog       // nil if there is none
	running  bool           // whether the goroutine exists
	latest   chan struct{}  // closed once the tables have every commit so far
	progress Progress
}

// Progress says that the tables have applied all blocks below a number and no others, and how many changes those made.
type Progress struct {
	Blocks  uint64
	Changes int64
}

// backlog is the commits that readers may not see in full yet.
type backlog struct {
	end     uint64 // the number of the block after the last
	applied chan struct{}
	timer   *time.Timer // makes it due
	due     bool
}

// NewBackground takes tables that have applied all of the file.
func NewBackground(t *tables.Tables, progress Progress) *Background {
	b := &Background{tables: t, latest: make(chan struct{}), progress: progress}
	b.taken.L = &b.mu
	close(b.latest)
	return b
}

// Add takes the records of a commit, and the number of the block after its last. It waits if the tables are too far behind.
// The result is closed once readers see the commit. Calls must be in the order of the commits.
func (b *Background) Add(commit *record.List, end uint64) (visible <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.records >= mostPending {
		b.taken.Wait()
	}
	if b.waiting == nil {
		b.waiting = &backlog{applied: make(chan struct{}), timer: time.AfterFunc(longestDelay, func() { b.Flush() })}
		b.latest = b.waiting.applied
	}
	b.waiting.end = end
	b.pending = append(b.pending, commit)
	b.records += commit.Len()
	b.wake()
	return b.latest
}

// Flush starts applying all commits so far. The result is closed once readers see them.
func (b *Background) Flush() (visible <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting != nil {
		b.waiting.due = true
		b.wake()
	}
	return b.latest
}

// Progress returns how far the tables were at the end of the last backlog.
func (b *Background) Progress() Progress {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.progress
}

// SetProgress is for a compaction, which gives the blocks other numbers.
func (b *Background) SetProgress(progress Progress) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.progress = progress
}

// wake starts the goroutine unless it is running. The caller holds mu.
func (b *Background) wake() {
	if !b.running {
		b.running = true
		go b.run()
	}
}

func (b *Background) run() {
	for {
		commits, due := b.take()
		if len(commits) == 0 && due == nil {
			return
		}
		if b.replayer == nil {
			b.replayer = New(b.tables, math.MaxInt32)
		}
		for _, commit := range commits {
			if err := b.replayer.addList(commit); err != nil {
				panic(err) // the encoder wrote these records a moment ago
			}
			commit.Recycle()
		}
		if due != nil {
			b.finish(due)
		}
	}
}

// take returns the pending commits, and their backlog if it is due. If there is neither, the goroutine must end.
func (b *Background) take() (commits []*record.List, due *backlog) {
	b.mu.Lock()
	defer b.mu.Unlock()
	commits, b.pending = b.pending, nil
	b.records = 0
	b.taken.Signal()
	if b.waiting != nil && b.waiting.due {
		due, b.waiting = b.waiting, nil
	}
	b.running = len(commits) > 0 || due != nil
	return commits, due
}

func (b *Background) finish(due *backlog) {
	due.timer.Stop()
	changes := b.replayer.Flush()
	b.replayer.Release()
	b.replayer = nil
	b.SetProgress(Progress{Blocks: due.end, Changes: changes})
	close(due.applied)
}
