// Package results records the lists that were served, and works out what each placement and variant earned.
// It reads the store's showings and events. Only the Recorder writes, through the function that it is given.
package results

import (
	"cmp"
	"slices"
	"time"

	"fancl/internal/lists/experiment"
	"fancl/internal/lists/placement"
	"fancl/store"
)

// maxRevenue bounds what one event counts for, so that sums of squares stay finite.
const maxRevenue = 1e18

// Tallies are by placement, and then by variant. Those of different users add up, so shards send them to each other.
type Tallies map[string]map[string]*Tally

// Tally is what one variant of a placement showed and earned.
type Tally struct {
	Lists   int64   `json:"lists"`
	Clicks  int64   `json:"clicks"`
	Revenue float64 `json:"revenue"`

	// These are of the users whose first list at the placement was this variant's.
	UserEvents  experiment.Sample `json:"user_events"`
	UserRevenue experiment.Sample `json:"user_revenue"`
	Crossed     int64             `json:"crossed"` // how many of them later got another variant's list
}

func (t Tallies) at(name, variant string) *Tally {
	if t[name] == nil {
		t[name] = map[string]*Tally{}
	}
	if t[name][variant] == nil {
		t[name][variant] = &Tally{}
	}
	return t[name][variant]
}

// of returns the tally of a showing, or nil if that names no placement.
func (t Tallies) of(showing *store.Showing) *Tally {
	if showing.Placement == "" {
		return nil
	}
	return t.at(showing.Placement, cmp.Or(showing.Variant, placement.Default))
}

// Merge adds the tallies of other users.
func (t Tallies) Merge(other Tallies) {
	for name, variants := range other {
		for variant, more := range variants {
			tally := t.at(name, variant)
			tally.Lists += more.Lists
			tally.Clicks += more.Clicks
			tally.Revenue += more.Revenue
			tally.UserEvents.Merge(more.UserEvents)
			tally.UserRevenue.Merge(more.UserRevenue)
			tally.Crossed += more.Crossed
		}
	}
}

// addUser takes a user's showings in time order, and their events, which it reorders.
func (t Tallies) addUser(showings []store.Showing, events []store.StoredEvent, window time.Duration) {
	events = slices.DeleteFunc(events, func(e store.StoredEvent) bool { return e.Time < showings[0].Time })
	slices.SortStableFunc(events, func(a, b store.StoredEvent) int { return cmp.Compare(a.Time, b.Time) })
	t.addLists(showings, events)
	t.addClicks(showings, events, window)
}

// addLists counts the lists. At each placement, the variant of the user's first list is credited with all their later events.
func (t Tallies) addLists(showings []store.Showing, events []store.StoredEvent) {
	firstAt := map[string]*Tally{}
	crossedAt := map[string]bool{}
	for i := range showings {
		showing := &showings[i]
		tally := t.of(showing)
		if tally == nil {
			continue
		}
		tally.Lists++
		first := firstAt[showing.Placement]
		switch {
		case first == nil:
			firstAt[showing.Placement] = tally
			tally.addUserSince(showing.Time, events)
		case first != tally && !crossedAt[showing.Placement]:
			crossedAt[showing.Placement] = true
			first.Crossed++
		}
	}
}

func (t *Tally) addUserSince(start int64, events []store.StoredEvent) {
	var count, revenue float64
	for i := range events {
		if events[i].Time >= start {
			count++
			revenue += revenueOf(&events[i])
		}
	}
	t.UserEvents.Add(count)
	t.UserRevenue.Add(revenue)
}

func revenueOf(event *store.StoredEvent) float64 {
	return min(max(event.Revenue, -maxRevenue), maxRevenue)
}

// addClicks credits each event to the latest showing of its item, at whatever placement.
// A shown item is one click, however many events follow.
func (t Tallies) addClicks(showings []store.Showing, events []store.StoredEvent, window time.Duration) {
	type shownItem struct {
		showing *store.Showing
		clicked bool
	}
	latest := map[int32]shownItem{}
	for i := range events {
		event := &events[i]
		for ; len(showings) > 0 && showings[0].Time <= event.Time; showings = showings[1:] {
			for _, item := range showings[0].Items {
				latest[item] = shownItem{showing: &showings[0]}
			}
		}
		shown := latest[event.Item]
		if shown.showing == nil || shown.showing.Placement == "" || event.Time-shown.showing.Time > int64(window) {
			continue
		}
		tally := t.of(shown.showing)
		tally.Revenue += revenueOf(event)
		if !shown.clicked {
			tally.Clicks++
			latest[event.Item] = shownItem{showing: shown.showing, clicked: true}
		}
	}
}
