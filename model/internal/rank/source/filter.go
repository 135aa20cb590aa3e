package source

import (
	"sync"
	"sync/atomic"

	"fancl/model/internal/scan"
	"fancl/model/internal/trend"
)

// Filter says which items a source may propose.
type Filter struct {
	Among *Selection            // the model's other items are left out
	Skip  func(item int32) bool // further items to leave out; never nil
}

// Rejects reports whether an item is left out. A source that can search a selection
// directly should do so, as a narrow one rejects nearly all items.
func (f Filter) Rejects(item int32) bool { return f.Among.Items().Lacks(item) || f.Skip(item) }

// Selection is a subset of one model's items that many requests share, such as a category.
// It is safe for concurrent use. A nil Selection stands for all items.
type Selection struct {
	serial     uint64
	items      *scan.Subset
	group      *trend.Group
	remembered sync.Map // by the key that a source gave to Remember
}

var lastSerial atomic.Uint64

// NewSelection returns the selection of a subset.
func NewSelection(items *scan.Subset) *Selection {
	return &Selection{serial: lastSerial.Add(1), items: items, group: trend.NewGroup(items.Lacks)}
}

// Serial tells s from all other selections. Unlike a pointer, it does not keep s alive.
func (s *Selection) Serial() uint64 { return s.serial }

// Items returns the subset.
func (s *Selection) Items() *scan.Subset {
	if s == nil {
		return nil
	}
	return s.items
}

// Group returns the subset for a trend.
func (s *Selection) Group() *trend.Group {
	if s == nil {
		return nil
	}
	return s.group
}

// Remember returns the items that find gave at the first call with this key.
// It is for a list that is the same for all users.
func (s *Selection) Remember(key any, find func() []int32) []int32 {
	items, found := s.remembered.Load(key)
	if !found {
		items, _ = s.remembered.LoadOrStore(key, find())
	}
	return items.([]int32)
}
