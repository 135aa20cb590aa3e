package consumer

import "fancl/store"

// dropUnwanted leaves, of a chunk's events from a position on, only those that keep accepts.
func (c *chunk) dropUnwanted(from int, keep func(*store.Event) bool) {
	events := c.batch.Events
	kept := events[:from]
	for i := from; i < len(events); i++ {
		if keep(&events[i]) {
			kept = append(kept, events[i])
		}
	}
	c.dropped += len(events) - len(kept)
	c.batch.Events = kept
}
