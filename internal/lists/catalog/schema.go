package catalog

import (
	"sync"

	"fancl/internal/lists/rule"
)

// schema follows the names and types of the attributes. It is changed in place, as a copy for each snapshot would cost more.
type schema struct {
	mu      sync.RWMutex
	counts  rule.Schema
	counted Snapshot // the zero value at first
}

// ReadSchema calls read with the schema of this snapshot or a later one, which read must not keep.
// After one pass over the items, it counts only those that change.
func (s *Snapshot) ReadSchema(read func(*rule.Schema)) {
	schema := &s.catalog.schema
	schema.mu.RLock()
	defer schema.mu.RUnlock()
	if schema.counted.Revision < s.Revision {
		schema.mu.RUnlock()
		schema.follow(s)
		schema.mu.RLock()
	}
	read(&schema.counts)
}

func (s *schema) follow(next *Snapshot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.counted.Revision >= next.Revision {
		return
	}
	for number := range next.ChangedSince(s.counted.Revision) {
		s.counts.Replace(s.counted.Description(number), next.Description(number))
	}
	s.counted = *next
}
