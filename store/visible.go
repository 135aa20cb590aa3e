package store

import (
	"math"
	"sync"
	"time"
)

// catchUp brings memory up to the disk on a goroutine of its own. Commits that
// nobody waits for are gathered for a moment, as more records sort better.
type catchUp struct {
	mu      sync.Mutex
	waiting *generation
	running bool
	latest  chan struct{} // closed once memory has every commit so far

	// The count of changes in the blocks below a number, all of which memory has.
	changes   int64
	changesAt uint64
}

type generation struct {
	blocks  [][]byte
	records int
	end     uint64 // the number of the block after the last
	earlier <-chan struct{}
	done    chan struct{}
	timer   *time.Timer
	due     bool
}

// longestGathering bounds how long readers go without a commit.
const longestGathering = time.Second

// show queues committed blocks. It waits if memory is too far behind. The caller holds writing.
func (s *Store) show(blocks [][]byte, records int, end uint64) {
	c := &s.catchUp
	c.mu.Lock()
	if c.waiting == nil {
		c.waiting = &generation{earlier: c.latest, done: make(chan struct{})}
		c.waiting.timer, c.latest = time.AfterFunc(longestGathering, s.Flush), c.waiting.done
	}
	g := c.waiting
	g.blocks, g.records, g.end = append(g.blocks, blocks...), g.records+records, end
	c.mu.Unlock()
	if g.records >= groupSize(len(s.rows)) {
		s.Flush()
		<-g.earlier
	}
}

// Flush starts showing readers all that was appended. It does not wait.
func (s *Store) Flush() {
	c := &s.catchUp
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.waiting != nil {
		c.waiting.due = true
		if !c.running {
			c.running = true
			go s.applyGenerations()
		}
	}
}

// drain waits until memory has every commit. The caller holds writing.
func (s *Store) drain() {
	s.Flush()
	<-s.catchUp.latest
}

func (s *Store) applyGenerations() {
	for c := &s.catchUp; ; {
		c.mu.Lock()
		g := c.waiting
		if c.running = g != nil && g.due; !c.running {
			c.mu.Unlock()
			return
		}
		c.waiting = nil
		c.mu.Unlock()
		g.timer.Stop()
		blocks := g.blocks
		err := s.replay(math.MaxInt32, func() (block []byte, _ error) {
			if len(blocks) > 0 {
				block, blocks = blocks[0], blocks[1:]
			}
			return block, nil
		})
		if err != nil {
			panic(err) // the encoder wrote them a moment ago
		}
		s.settle(g.end)
		close(g.done)
	}
}

// settle notes that memory has all the blocks below a number, and no others.
func (s *Store) settle(blocks uint64) {
	s.catchUp.mu.Lock()
	defer s.catchUp.mu.Unlock()
	s.catchUp.changes, s.catchUp.changesAt = s.changes, blocks
}

func (c *catchUp) settled() (changes int64, at uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changes, c.changesAt
}
