package recommend

import "sync"

// memo keeps a value for each of a bounded number of keys, and evicts at random. The zero value is ready to use.
type memo[K comparable, V any] struct {
	mu     sync.RWMutex
	values map[K]*V
}

// get returns a key's value, which is zero at first. most bounds the keys.
func (m *memo[K, V]) get(key K, most int) *V {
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
