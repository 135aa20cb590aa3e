package rank

import (
	"sync/atomic"

	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
)

// User is all that a ranker's sources make of one history. It does not depend on the
// trend, so it can be kept until the user's next event. It is safe for concurrent use.
type User struct {
	ranker   *Ranker
	shared   *source.User
	readings []source.Reading // by member
	kept     keptLists        // from all items

	// selected has the lists from the last selection that was asked for, as most of a site's requests have the same filter.
	selected atomic.Pointer[selectedLists]
}

type selectedLists struct {
	serial uint64
	lists  keptLists
}

// NewUser reads a history. Its events are in order, and it is not kept.
// rating is the user's rating vector, or nil to solve for it when it is needed.
func (r *Ranker) NewUser(events []timeline.Event, rating []float32) *User {
	p := pools.Get().(*Pool)
	defer pools.Put(p)
	p.request.Read(events, rating)
	history := r.Basis.NewHistory(events)
	u := &User{
		ranker:   r,
		shared:   p.request.User,
		readings: make([]source.Reading, len(r.members)),
		kept:     make(keptLists, len(r.members)),
	}
	for i, m := range r.members {
		reading, lists := m.fitted.Read(&p.request, history)
		u.readings[i] = reading
		for list, items := range lists {
			u.kept[i] = append(u.kept[i], newShortlist(items, m.Lists[list]))
		}
	}
	return u
}

// Items returns how many distinct items the history had.
func (u *User) Items() int { return len(u.shared.Own) }

// UserBytes estimates the most memory that a User with so many events comes to hold.
func (r *Ranker) UserBytes(events int) int {
	// The lists are a few hundred items, once from all items and once from a selection.
	const perOwned, lists = 24, 2 * 2000
	size := lists + perOwned*events
	for _, m := range r.members {
		size += m.fitted.ReadingSize(events)
	}
	return size
}
