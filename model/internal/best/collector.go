package best

import "slices"

// Collector keeps the best of the entries that it is offered. It is cheaper than a
// heap: it gathers twice as many as are wanted, and then drops the worse half.
type Collector struct {
	n       int
	entries []Entry
	floor   float32
}

// Reset empties c, and has it keep n entries.
func (c *Collector) Reset(n int) {
	c.n = n
	c.entries = c.entries[:0]
	c.floor = leastScore
}

// leastScore is the least positive float32 that is not subnormal.
const leastScore = 0x1p-126

// Floor returns the least score that can still be among the best. It is positive.
func (c *Collector) Floor() float32 { return c.floor }

// Add takes an item whose score is at least Floor.
func (c *Collector) Add(item int32, score float32) {
	c.entries = append(c.entries, NewEntry(item, score))
	if len(c.entries) == 2*c.n {
		c.dropWorseHalf()
	}
}

func (c *Collector) dropWorseHalf() {
	c.entries = Select(c.entries, c.n)
	c.floor = slices.Min(c.entries).Score()
}

// Best returns the entries in no order. They live until Reset.
func (c *Collector) Best() []Entry { return Select(c.entries, c.n) }

// Sorted returns the entries, the best first. They live until Reset.
func (c *Collector) Sorted() []Entry { return Sorted(c.entries, c.n) }
