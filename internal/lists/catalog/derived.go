package catalog

import (
	"crypto/sha256"
	"time"

	"fancl/internal/lists/content"
	"fancl/internal/lists/rule"
)

// keptBounds is for how many boosts, and for how many limits, a catalog remembers a bound.
const keptBounds = 256

// HighestFactor returns a bound on every item's factor under a boost. After one pass over the items, it
// reads only those that change. It gives up once cancelled reports true, and its result then means nothing.
func (s *Snapshot) HighestFactor(boost *rule.Boost, cancelled func() bool) float32 {
	if highest, known := boost.Highest(); known {
		return highest
	}
	bound := s.catalog.factors.Get(boost.Key(), keptBounds)
	return bound.At(s.Revision, func(highest float32, since uint64) (float32, bool) {
		highest = max(highest, boost.Factor("", nil))
		for number := range s.ChangedSince(since) {
			if cancelled() {
				return 0, false
			}
			highest = max(highest, boost.Factor("", s.Description(number)))
		}
		return highest, true
	})
}

type capacityKey struct {
	condition [sha256.Size]byte
	limit     Limit
}

// Capacity returns a bound on the length of a list whose items meet a condition, if it keeps within a limit.
// The list draws on a given number of items, of which those past Len have no description.
// It heeds cancelled as HighestFactor does.
func (s *Snapshot) Capacity(c *Condition, limit Limit, items int, cancelled func() bool) int {
	bound := s.catalog.capacities.Get(capacityKey{condition: c.Key, limit: limit}, keptBounds)
	described := bound.At(s.Revision, func(int, uint64) (capacity int, keep bool) {
		counts := map[any]int{}
		for number := range int32(s.items) {
			description := s.Description(number)
			group := limit.Group(description)
			switch {
			case cancelled():
				return 0, false
			case !c.mayKeep(description):
			case group == nil:
				capacity++
			case counts[group] < limit.Most:
				counts[group]++
				capacity++
			}
		}
		return capacity, true
	})
	if !c.mayKeep(nil) {
		return described
	}
	return described + items - s.items
}

// Content is an index of the descriptions at one revision.
type Content struct {
	*content.Index
	Revision uint64

	restUntil time.Time // it is not built again before then
}

// Content returns the index of the descriptions, which it builds when a list first needs it. That of a
// large catalog may be of an earlier snapshot, so that constant changes take at most a tenth of a core.
func (s *Snapshot) Content() Content {
	const smallCatalog, restPerBuild = 10_000, 9
	return s.catalog.content.At(s.Revision, func(last Content, _ uint64) (Content, bool) {
		started := time.Now()
		if started.Before(last.restUntil) {
			return last, false
		}
		next := Content{Index: content.NewIndex(s.items, s.Description), Revision: s.Revision}
		if s.items > smallCatalog {
			next.restUntil = time.Now().Add(restPerBuild * time.Since(started))
		}
		return next, true
	})
}
