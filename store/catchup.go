package store

import (
	"math"
	"sync"
	"time"
)

// longestGathering bounds how long readers go without seeing a commit.
const longestGathering = time.Second

// mostPending is how many committed records may wait for the replayer before a writer must wait too.
const mostPending = 1 << 18

// catchUp brings memory up to the disk on a goroutine of its own. The ratings of commits that nobody
// waits for stay in the replayer's queue for a moment, as a longer queue gives each user longer runs.
type catchUp struct {
	memory   *memory
	replayer *replayer // nil unless it has a part of a backlog; only the goroutine uses it

	mu      sync.Mutex
	pending []*recordList // the commits that the replayer has yet to get
	records int           // in those
	taken   sync.Cond     // signals that it has got them
	waiting *backlog      // nil if there is none
	running bool          // whether the goroutine is
	latest  chan struct{} // closed once memory has every commit so far; Store.writeMu is enough to read it

	// Memory has all the blocks below this number, and they made so many changes.
	blocks  uint64
	changes int64
}

// backlog is the commits that readers may not wholly see yet.
type backlog struct {
	end     uint64 // the number of the block after the last
	applied chan struct{}
	timer   *time.Timer // makes it due
	due     bool
}

// start sets out from a memory that has all the blocks below a number.
func (c *catchUp) start(m *memory, blocks uint64) {
	c.memory = m
	c.taken.L = &c.mu
	c.latest = make(chan struct{})
	close(c.latest)
	c.reached(blocks)
}

// add takes a commit that ends before a block. It waits if memory is too far behind. The caller holds Store.writeMu.
func (c *catchUp) add(commit *recordList, end uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.records >= mostPending {
		c.taken.Wait()
	}
	if c.waiting == nil {
		c.waiting = &backlog{applied: make(chan struct{}), timer: time.AfterFunc(longestGathering, c.flush)}
		c.latest = c.waiting.applied
	}
	c.waiting.end = end
	c.pending = append(c.pending, commit)
	c.records += commit.size()
	c.wake()
}

// flush starts applying all of the backlog, and does not wait.
func (c *catchUp) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.waiting != nil {
		c.waiting.due = true
		c.wake()
	}
}

// wake needs mu.
func (c *catchUp) wake() {
	if !c.running {
		c.running = true
		go c.run()
	}
}

// drain waits until memory has every commit. The caller holds Store.writeMu.
func (c *catchUp) drain() {
	c.flush()
	<-c.latest
}

func (c *catchUp) run() {
	for commits, due := c.take(); len(commits) > 0 || due != nil; commits, due = c.take() {
		if c.replayer == nil {
			c.replayer = newReplayer(c.memory, math.MaxInt32)
		}
		for _, commit := range commits {
			if err := c.replayer.addList(commit); err != nil {
				panic(err) // the encoder wrote them a moment ago
			}
			commit.recycle()
		}
		if due != nil {
			c.finish(due)
		}
	}
}

// take returns the pending commits, and their backlog if it is due. If there is neither, run must end.
func (c *catchUp) take() (commits []*recordList, due *backlog) {
	c.mu.Lock()
	defer c.mu.Unlock()
	commits, c.pending = c.pending, nil
	c.records = 0
	c.taken.Signal()
	if c.waiting != nil && c.waiting.due {
		due, c.waiting = c.waiting, nil
	}
	c.running = len(commits) > 0 || due != nil
	return commits, due
}

func (c *catchUp) finish(b *backlog) {
	b.timer.Stop()
	c.replayer.flush()
	c.replayer.release()
	c.replayer = nil
	c.reached(b.end)
	close(b.applied)
}

// reached notes that memory has all the blocks below a number, and no others.
func (c *catchUp) reached(blocks uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.blocks = blocks
	c.changes = c.memory.changes
}

// progress returns what reached last noted.
func (c *catchUp) progress() (changes int64, blocks uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changes, c.blocks
}
