package rank

import (
	"sync/atomic"

	"fancl/model/internal/kernel"
	"fancl/model/internal/timeline"
)

// The interest vectors of a User. The first three are those of the sources with the same numbers.
const (
	vectorInterest = iota
	vectorLatest
	vectorRecent
	vectorDisliked
	vectorLasting
	vectorCount
)

// The half-lives at which a history is read, in events.
const (
	latestHalfLife  = 1.5
	recentHalfLife  = 10
	latelyHalfLife  = 5
	lastingHalfLife = 40
	nextHalfLife    = 1
	soonHalfLife    = 6
)

// How many of the latest events look up each table or go into a blend, and how many items look up their neighbours.
const (
	togetherEvents  = 50
	unorderedEvents = 150 // for Together, where the latest are no better than any others
	followsEvents   = 20
	blendEvents     = 150
	nearbySeeds     = 20
)

// neutralPull is that of a rating which is neither liked nor disliked.
const neutralPull = 0.5

// User is all that the sources make of one history. It does not depend on the
// trend, so it can be kept until the user's next event. It is safe for concurrent use.
type User struct {
	vectors [vectorCount][]float32 // nil where no event pulls
	taste   []float32              // as for sort=taste, in the unit of the first vector; nil unless it steadies that
	rating  []float32
	latest  []seed // the latest events that pull, the last first
	nearby  []seed // the best items that go with those
	own     []owned

	proposals proposals
	selected  atomic.Pointer[selected] // nil until a query has a Selection
	// units are the typical scores at the top of a source, by which its scores are divided.
	vectorUnits [vectorCount]float32
	tableUnits  tableScores

	events     int
	repeatRate float32 // of their latest events
	sitting    int     // events since the last pause
	lastTime   int64
	usualCount float32 // the mean traits of the recent items
	usualAge   float32
}

// seed is an item whose neighbours add to the tables' scores, with these weights.
type seed struct {
	item    int32
	pull    float32 // of the user's event
	weights tableScores
}

// NewUser reads a history. Its events are in order, and it is not kept.
// rating is the user's rating vector, or nil to solve for it.
func (s *Sources) NewUser(history []timeline.Event, rating []float32) *User {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	u := s.newUser(w, history)
	u.rating = rating
	if rating == nil {
		s.solveRating(w, u)
	}
	return u
}

// newUser leaves w set up for the user, and their rating vector to the caller.
func (s *Sources) newUser(w *workspace, history []timeline.Event) *User {
	u := &User{events: len(history), own: w.readOwn(history)}
	s.solve(w, u, history)
	if len(history) == 0 {
		return u
	}
	u.lastTime = history[len(history)-1].Time
	u.sitting = len(lastSitting(history))
	if s.Repeats {
		readHabits(w, u, history)
	}
	s.readSeeds(u, history)
	s.proposeByInterest(w, u)
	s.proposeByTables(w, u)
	if !s.Ordered && s.hasRatings() {
		s.solveTaste(w, u)
	}
	return u
}

// readRow sets w.row to the user's items that the catalog has, with their values.
func (s *Sources) readRow(w *workspace, u *User) {
	w.row.reset()
	for i := range u.own {
		if s.knows(u.own[i].item) {
			w.row.add(u.own[i].item, u.own[i].value)
		}
	}
}

// solveRating finds the user's rating vector. No source needs it, only the features.
func (s *Sources) solveRating(w *workspace, u *User) {
	catalog := s.factors.catalog
	s.readRow(w, u)
	u.rating = catalog.SolveRating(&w.scratch, w.row.items, catalog.StandardValues(&w.scratch, w.row.values))
}

// solveTaste finds the vector of sort=taste, scaled to agree with the user's unit on their best items.
func (s *Sources) solveTaste(w *workspace, u *User) {
	catalog, top := s.factors.catalog, u.proposals[Interest].items
	if len(top) < topForUnit {
		return
	}
	s.readRow(w, u)
	x := catalog.Interest.SolveUser(&w.scratch, w.row.items, catalog.StandardValues(&w.scratch, w.row.values))
	var scores [topForUnit]float32
	s.factors.interests(scores[:], x, top[:topForUnit])
	var unit float32
	for _, score := range scores {
		unit += score / topForUnit
	}
	if unit > 0 {
		kernel.Axpby(0, x, u.vectorUnits[vectorInterest]/unit, x)
		u.taste = x
	}
}

// solve finds the user's interest vectors.
func (s *Sources) solve(w *workspace, u *User, history []timeline.Event) {
	s.readRow(w, u)
	u.vectors[vectorInterest] = s.factors.solveInterest(&w.scratch, w.row.items, w.row.values)
	u.vectors[vectorDisliked] = s.blendDisliked(&w.row, u.own)
	if s.Ordered {
		u.vectors[vectorLatest] = s.blendLatest(&w.row, history, latestHalfLife)
		u.vectors[vectorRecent] = s.blendLatest(&w.row, history, recentHalfLife)
		u.vectors[vectorLasting] = s.blendLatest(&w.row, history, lastingHalfLife)
	}
}

// blendDisliked returns the interest vector of the items that push more than they pull. mix is a buffer.
func (s *Sources) blendDisliked(mix *sparseRow, own []owned) []float32 {
	mix.reset()
	for i := range own {
		pull := s.factors.pull(own[i].value)
		if pull < neutralPull && s.knows(own[i].item) {
			mix.add(own[i].item, 1-pull)
		}
	}
	return s.factors.blend(mix.items, mix.values)
}

// blendLatest returns the interest vector of the latest events. mix is a buffer.
func (s *Sources) blendLatest(mix *sparseRow, history []timeline.Event, halfLife float64) []float32 {
	const leastWeight = 1e-3
	mix.reset()
	for back, weight := range decay(history, halfLife, blendEvents) {
		if weight <= leastWeight {
			break
		}
		event := history[len(history)-1-back]
		pull := s.factors.pull(event.Value)
		if pull > 0 && s.knows(event.Item) {
			mix.add(event.Item, pull*weight)
		}
	}
	return s.factors.blend(mix.items, mix.values)
}

// UserBytes estimates the memory of a User with so many events.
func (s *Sources) UserBytes(events int) int {
	const fixed, perSeed, perOwned = 768, 32, 32
	size := fixed + perOwned*events + perSeed*(min(events, unorderedEvents)+nearbySeeds)
	size += 4 * vectorCount * s.factors.catalog.Interest.Basis().Stride()
	for source := range Own {
		size += 2 * 4 * spare(source) // from all items, and from a selection
	}
	return size
}

// Items returns how many distinct items the history had.
func (u *User) Items() int { return len(u.own) }
