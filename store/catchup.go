package store

import (
	"math"
	"sync"
	"time"
)

// longestGathering bounds how long readers go without seeing a commit.
const longestGathering = time.Second

// catchUp brings memory up to the disk on a goroutine of its own. Commits that
// nobody waits for are gathered for a moment, as a longer queue gives each user longer runs.
type catchUp struct {
	memory *memory

	mu      sync.Mutex
	waiting *backlog      // nil if there is none
	running bool          // whether the goroutine is
	latest  chan struct{} // closed once memory has every commit so far; Store.writeMu is enough to read it

	// Memory has all the blocks below this number, and they made so many changes.
	blocks  uint64
	changes int64
}

// backlog is committed blocks that are applied together.
type backlog struct {
	blocks   [][]byte
	records  int
	end      uint64          // the number of the block after the last
	previous <-chan struct{} // closed once the backlog before this one is applied
	applied  chan struct{}
	timer    *time.Timer // makes it due
	due      bool
}

// start sets out from a memory that has all the blocks below a number.
func (c *catchUp) start(m *memory, blocks uint64) {
	c.memory = m
	c.latest = make(chan struct{})
	close(c.latest)
	c.reached(blocks)
}

// add queues committed blocks. It waits if memory is too far behind. The caller holds Store.writeMu.
func (c *catchUp) add(blocks [][]byte, records int, end uint64) {
	c.mu.Lock()
	if c.waiting == nil {
		c.waiting = &backlog{
			previous: c.latest,
			applied:  make(chan struct{}),
			timer:    time.AfterFunc(longestGathering, c.flush),
		}
		c.latest = c.waiting.applied
	}
	b := c.waiting
	b.blocks = append(b.blocks, blocks...)
	b.records += records
	b.end = end
	c.mu.Unlock()

	if b.records >= groupSize(c.memory.rows.users) {
		c.flush()
		<-b.previous
	}
}

// flush starts applying the backlog, and does not wait.
func (c *catchUp) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.waiting == nil {
		return
	}
	c.waiting.due = true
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
	for b := c.takeDue(); b != nil; b = c.takeDue() {
		b.timer.Stop()
		if err := c.memory.replayAll(b.blocks, math.MaxInt32); err != nil {
			panic(err) // the encoder wrote them a moment ago
		}
		c.reached(b.end)
		close(b.applied)
	}
}

// takeDue returns the backlog if it is due. If not it returns nil, and run must end.
func (c *catchUp) takeDue() *backlog {
	c.mu.Lock()
	defer c.mu.Unlock()
	b := c.waiting
	if b == nil || !b.due {
		c.running = false
		return nil
	}
	c.waiting = nil
	return b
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
