package catalog

import (
	"sync"
	"sync/atomic"
)

// Derived is a value that is worked out from a snapshot, and brought up to date when a later one needs it.
// The zero value has none yet. It is safe for concurrent use.
type Derived[T any] struct {
	mu   sync.Mutex // lets one request do the work, while others wait
	last atomic.Pointer[derivation[T]]
}

type derivation[T any] struct {
	value    T
	revision uint64
}

// At returns the value for a snapshot's revision, or for a later one. If it has neither, it calls derive with
// the last value and its revision, which are zero at first. It remembers the result only if derive says to keep it.
func (d *Derived[T]) At(revision uint64, derive func(last T, since uint64) (next T, keep bool)) T {
	if last := d.last.Load(); last != nil && last.revision >= revision {
		return last.value
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	last := d.last.Load()
	if last == nil {
		last = &derivation[T]{}
	}
	if last.revision >= revision {
		return last.value
	}
	next, keep := derive(last.value, last.revision)
	if keep {
		d.last.Store(&derivation[T]{value: next, revision: revision})
	}
	return next
}

// Memo keeps a value for each of a bounded number of keys, and evicts at random. The zero value is ready to use.
type Memo[K comparable, V any] struct {
	mu     sync.RWMutex
	values map[K]*V
}

// Get returns a key's value, which is zero at first. It keeps the values of at most so many keys.
func (m *Memo[K, V]) Get(key K, most int) *V {
	m.mu.RLock()
	value := m.values[key]
	m.mu.RUnlock()
	if value != nil {
		return value
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.values == nil {
		m.values = map[K]*V{}
	}
	if m.values[key] != nil {
		return m.values[key]
	}
	for other := range m.values { // a map's order is random
		if len(m.values) < most {
			break
		}
		delete(m.values, other)
	}
	m.values[key] = new(V)
	return m.values[key]
}
