package rank

import (
	"sync"
	"sync/atomic"

	"fancl/internal/support/best"
	"fancl/model/internal/scan"
	"fancl/model/internal/trend"
)

// Selection is a subset of one model's items, with what the sources that are the same for all users propose
// from it. It is safe for concurrent use. A nil Selection stands for all items.
type Selection struct {
	serial uint64 // by which users remember it, without keeping it alive
	items  *scan.Subset
	group  *trend.Group

	findPopular sync.Once
	popular     shortlist
}

var selections atomic.Uint64

// NewSelection returns the selection of a subset.
func NewSelection(items *scan.Subset) *Selection {
	return &Selection{serial: selections.Add(1), items: items, group: trend.NewGroup(items.Lacks)}
}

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

// popularAmong returns the n most popular items of a selection that skip does not reject.
func (s *Sources) popularAmong(among *Selection, n int, skip func(int32) bool) []int32 {
	if among == nil {
		return best.FirstAllowed(s.popular, n, skip)
	}
	among.findPopular.Do(func() {
		const kept = 256
		among.popular = newShortlist(best.FirstAllowed(s.popular, kept, among.items.Lacks), kept)
	})
	items, enough := among.popular.first(n, skip)
	if enough {
		return items
	}
	return best.FirstAllowed(s.popular, n, func(item int32) bool { return among.items.Lacks(item) || skip(item) })
}

// selected is a user's proposals from one selection.
type selected struct {
	serial    uint64
	proposals proposals
}

// proposalsAmong returns a user's proposals from a selection. The user remembers
// those from the last one, as most of a site's requests have the same filter.
func (s *Sources) proposalsAmong(w *workspace, u *User, among *Selection) proposals {
	if among == nil {
		return u.proposals
	}
	last := u.selected.Load()
	if last != nil && last.serial == among.serial {
		return last.proposals
	}
	found := s.narrowed(w, u, u.proposals, among.items, among.items.Lacks)
	u.selected.Store(&selected{serial: among.serial, proposals: found})
	return found
}
