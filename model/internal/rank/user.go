package rank

import "fancl/model/internal/timeline"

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

// User is all that the sources make of one history. It does not depend on the
// trend or on a filter, so it can be kept until the user's next event.
type User struct {
	vectors [vectorCount][]float32 // nil where no event pulls
	rating  []float32
	latest  []seed // the latest events that pull, the last first
	nearby  []seed // the best items that go with those
	own     []owned

	// proposals are each source's best items, with some to spare for a filter.
	proposals [personalSources][]int32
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
	weights tableScores
}

// NewUser reads a history. Its events are in order, and it is not kept.
// rating is the user's rating vector, or nil to solve for it.
func (s *Sources) NewUser(history []timeline.Event, rating []float32) *User {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	u := s.newUser(w, history, rating)
	w.release(u)
	return u
}

// newUser leaves w set up for the user.
func (s *Sources) newUser(w *workspace, history []timeline.Event, rating []float32) *User {
	u := &User{events: len(history), own: ownedItems(history), rating: rating}
	w.markOwn(u)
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
	return u
}

// solve finds the user's interest vectors and rating vector.
func (s *Sources) solve(w *workspace, u *User, history []timeline.Event) {
	items := make([]int32, 0, len(u.own))
	values := make([]float32, 0, len(u.own))
	var disliked []int32
	var pushes []float32
	for _, o := range u.own {
		if !s.knows(o.item) {
			break // new items come last
		}
		items = append(items, o.item)
		values = append(values, o.value)
		if push := 1 - s.factors.pull(o.value); push > 0.5 {
			disliked = append(disliked, o.item)
			pushes = append(pushes, push)
		}
	}
	if u.rating == nil {
		u.rating = s.factors.solveRating(&w.scratch, items, values)
	}
	u.vectors[vectorInterest] = s.factors.solveInterest(&w.scratch, items, values)
	u.vectors[vectorDisliked] = s.factors.blend(disliked, pushes)
	if s.Ordered {
		u.vectors[vectorLatest] = s.blend(history, latestHalfLife)
		u.vectors[vectorRecent] = s.blend(history, recentHalfLife)
		u.vectors[vectorLasting] = s.blend(history, lastingHalfLife)
	}
}

// blend returns the interest vector of the latest events.
func (s *Sources) blend(history []timeline.Event, halfLife float64) []float32 {
	const leastWeight = 1e-3
	var items []int32
	var weights []float32
	for back, weight := range decay(history, halfLife, blendEvents) {
		event := history[len(history)-1-back]
		if pull := s.factors.pull(event.Value); pull > 0 && weight > leastWeight && s.knows(event.Item) {
			items = append(items, event.Item)
			weights = append(weights, pull*weight)
		}
	}
	return s.factors.blend(items, weights)
}

// Bytes estimates the memory that u holds.
func (u *User) Bytes() int {
	const fixed, perSeed, perOwned = 512, 32, 32
	size := fixed + 4*cap(u.rating) + perSeed*(cap(u.latest)+cap(u.nearby)) + perOwned*cap(u.own)
	for _, vector := range u.vectors {
		size += 4 * cap(vector)
	}
	for _, items := range u.proposals {
		size += 4 * cap(items)
	}
	return size
}

// Items returns how many distinct items the history had.
func (u *User) Items() int { return len(u.own) }
