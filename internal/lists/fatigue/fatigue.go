// Package fatigue works out how far an item sinks on the list of a user who has passed it over.
//
// A user who wants an item takes it, when it is shown at a place, with the chance
//
//	take × log₂(place + 1)^−slope
//
// So by Bayes' rule each visit on which they did not take it multiplies the odds that they want it by 1 less that chance.
// Tastes change, so the chance fades with the showing's age, by the factor 1 − (age / recovery)².
// The two constants are estimated from the store's own showings and events. The package reads the store, and writes nothing.
package fatigue

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"fancl/internal/support/visit"
	"fancl/store"
)

const (
	// recovery is the age at which a showing has no effect left.
	recovery = 28 * 24 * time.Hour
	// maxShown is how many of a user's shown items count, the latest. It bounds what a list can cost.
	maxShown = 2000
	// pausePerEstimate keeps estimating to a fiftieth of a core while events and queries keep coming.
	pausePerEstimate = 50
)

// Chances say how likely a user is to take an item that they want, when it is shown.
type Chances struct {
	Take  float64 // at the first place
	Slope float64 // how fast that falls down a list
}

// at takes a place from 1.
func (c Chances) at(place int) float64 {
	return c.Take * math.Pow(math.Log2(float64(place+1)), -c.Slope)
}

// estimate is the Chances at one state of the store.
type estimate struct {
	Chances
	byPlace  []float64 // the same for each place, from 1
	revision uint64
	due      time.Time // no new estimate is made before then
}

func (c Chances) byPlace() []float64 {
	chances := make([]float64, 1+store.MaxShownItems)
	for place := 1; place < len(chances); place++ {
		chances[place] = c.at(place)
	}
	return chances
}

// Model follows one store. It is safe for concurrent use.
type Model struct {
	store      *store.Store
	estimating sync.Mutex
	last       atomic.Pointer[estimate]
}

// New does no work until a user with past showings is asked for.
func New(s *store.Store) *Model { return &Model{store: s} }

// current estimates again if the store has changed. While one caller does so, the others take the last estimate.
func (m *Model) current() *estimate {
	last := m.last.Load()
	revision := m.store.Showings().Revision() + m.store.LatestRevision()
	switch {
	case last == nil:
		m.estimating.Lock()
	case last.revision == revision || time.Now().Before(last.due) || !m.estimating.TryLock():
		return last
	}
	defer m.estimating.Unlock()
	if m.last.Load() == last {
		started := time.Now()
		chances := sampleOf(m.store, m.now()).likeliest()
		due := started.Add(pausePerEstimate * time.Since(started))
		m.last.Store(&estimate{Chances: chances, byPlace: chances.byPlace(), revision: revision, due: due})
	}
	return m.last.Load()
}

// now is the time on the clock, unless the store's events are so old that they must be a replay. Then it is that of the latest.
func (m *Model) now() int64 {
	now, latest := time.Now().UnixNano(), m.store.Showings().LatestUse()
	if now-latest > int64(recovery) {
		return latest
	}
	return now
}

// Discount is what passing an item over has done to it.
type Discount struct {
	Factor float32 // multiplies its score
	Visits int     // on which it was passed over
}

// Discounts returns those of a user's items, by the store's numbers. The present visit does not count, and ages are
// taken at the hour in which it began, so that a page which is loaded again and the page after it agree with the first.
func (m *Model) Discounts(user string) map[int32]Discount {
	if m.store.Showings().Revision() == 0 {
		return nil
	}
	showings, visitStart := m.store.Showings().BeforeVisit(user, m.now(), visit.Pause)
	if len(showings) == 0 {
		return nil
	}
	hour := time.Unix(0, visitStart).Truncate(time.Hour).UnixNano()
	chances := m.current().byPlace
	ratings := m.store.Ratings(user)
	lastTaken := make(map[int32]int64, len(ratings.Items))
	for i, item := range ratings.Items {
		lastTaken[item] = ratings.Times[i]
	}

	discounts := map[int32]Discount{}
	for _, e := range exposures(latest(showings)) {
		age := float64(max(0, hour-e.time)) / float64(recovery)
		takenAt, taken := lastTaken[e.item]
		if age >= 1 || taken && takenAt >= e.time {
			continue
		}
		d, known := discounts[e.item]
		if !known {
			d.Factor = 1
		}
		d.Factor *= float32(1 - chances[e.place]*(1-age*age))
		d.Visits++
		discounts[e.item] = d
	}
	return discounts
}

// latest returns the last showings that have maxShown items between them.
func latest(showings []store.Showing) []store.Showing {
	shown := 0
	for i, showing := range slices.Backward(showings) {
		shown += len(showing.Items)
		if shown > maxShown {
			return showings[i+1:]
		}
	}
	return showings
}

// exposure is an item that was shown on one visit, however often.
type exposure struct {
	item  int32
	place int32 // the highest, from 1
	time  int64 // the first
}

// exposures takes one user's showings. Both they and the result are in time order.
func exposures(showings []store.Showing) (all []exposure) {
	inVisit := map[int32]int{} // an item's index in all
	for i, showing := range showings {
		if i > 0 && showing.Time-showings[i-1].Time > int64(visit.Pause) {
			clear(inVisit)
		}
		for above, item := range showing.Items {
			place := int32(above + 1)
			at, repeated := inVisit[item]
			if repeated {
				all[at].place = min(all[at].place, place)
				continue
			}
			inVisit[item] = len(all)
			all = append(all, exposure{item: item, place: place, time: showing.Time})
		}
	}
	return all
}
