// Package together counts which items have events of one type within one visit, such as those that are bought together.
// It reads the store's events, and knows no model and no description. Its items are the store's numbers.
package together

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"fancl/internal/support/visit"
	"fancl/store"
)

// priorBaskets is added to each item's count, so that the rarest do not gain from being rare.
const priorBaskets = 5

// basket is the distinct items, ascending, that have an event of the type in one visit.
type basket []int32

// Index follows the baskets of one type in one store. The zero value has read nothing yet. It is safe for concurrent use.
type Index struct {
	mu       sync.RWMutex
	revision uint64  // of the store, up to which each change is either read or unread
	unread   []int32 // the users whose events have changed
	byUser   map[int32][]*basket
	byItem   map[int32][]*basket
}

// Update reads the users whose events have changed, which at first is all of them. Every call must name the same
// store and type. Once cancelled reports true, it leaves the remaining users to the next call.
func (x *Index) Update(s *store.Store, eventType string, cancelled func() bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.byUser == nil {
		x.byUser = map[int32][]*basket{}
		x.byItem = map[int32][]*basket{}
	}
	changed, revision := s.ChangedUsers(x.revision)
	x.revision = revision
	x.unread = append(x.unread, changed...)
	var ratings store.Ratings
	for len(x.unread) > 0 && !cancelled() {
		user := x.unread[0]
		x.unread = x.unread[1:]
		x.replace(user, basketsOf(s.Events().Of(s.ReadUser(user, &ratings)), eventType))
	}
}

// basketsOf cuts a user's events into visits. Events of any type keep a visit going. It reorders the events.
func basketsOf(events []store.StoredEvent, eventType string) (baskets []basket) {
	slices.SortFunc(events, func(a, b store.StoredEvent) int { return cmp.Compare(a.Time, b.Time) })
	var items basket
	for i, event := range events {
		if event.Type == eventType && event.Value > 0 { // a return, with its negative quantity, is no purchase
			items = append(items, event.Item)
		}
		visitEnds := i+1 == len(events) || events[i+1].Time-event.Time >= int64(visit.Pause)
		if visitEnds && items != nil {
			slices.Sort(items)
			baskets = append(baskets, slices.Compact(items))
			items = nil
		}
	}
	return baskets
}

// replace sets a user's baskets. Most changes only add one, so those at the start that are unchanged stay in place.
func (x *Index) replace(user int32, baskets []basket) {
	old := x.byUser[user]
	same := 0
	for same < min(len(old), len(baskets)) && slices.Equal(*old[same], baskets[same]) {
		same++
	}
	for _, gone := range old[same:] {
		for _, item := range *gone {
			x.byItem[item] = slices.DeleteFunc(x.byItem[item], func(b *basket) bool { return b == gone })
		}
	}
	kept := slices.Delete(old, same, len(old))
	for _, added := range baskets[same:] {
		kept = append(kept, &added)
		for _, item := range added {
			x.byItem[item] = append(x.byItem[item], &added)
		}
	}
	x.byUser[user] = kept
	if len(kept) == 0 {
		delete(x.byUser, user)
	}
}

// With returns the score of each item that shares a basket with the given one. That is the share of the given item's
// baskets that hold it, in which a large basket counts for less, times a mild penalty for being in many baskets anyway.
func (x *Index) With(item int32) map[int32]float32 {
	const unit = 1 << 20 // whole weights add up alike in any order, so all replicas agree
	x.mu.RLock()
	defer x.mu.RUnlock()
	shared := map[int32]int64{}
	for _, b := range x.byItem[item] {
		weight := int64(unit / math.Sqrt(float64(len(*b))))
		for _, other := range *b {
			shared[other] += weight
		}
	}
	whole, own := float64(shared[item]), float64(len(x.byItem[item])+priorBaskets)
	delete(shared, item)
	scores := make(map[int32]float32, len(shared))
	for other, sum := range shared {
		penalty := math.Sqrt(math.Sqrt(own / float64(len(x.byItem[other])+priorBaskets)))
		scores[other] = float32(float64(sum) / whole * penalty)
	}
	return scores
}
