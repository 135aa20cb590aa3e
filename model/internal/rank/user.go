package rank

import (
	"cmp"
	"math"
	"slices"

	"fancl/model/internal/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/timeline"
)

// The interest vectors of a User.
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

// How many of the latest events look up each table.
const (
	togetherEvents = 50
	followsEvents  = 20
	blendEvents    = 150
	nearbySeeds    = 20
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

// spare returns how many proposals a User keeps.
func spare(source Source) int { return quotas[source] + 8 }

// solve finds the user's interest vectors and rating vector.
func (s *Sources) solve(w *workspace, u *User, history []timeline.Event) {
	items := make([]int32, 0, len(u.own))
	values := make([]float32, 0, len(u.own))
	var disliked []int32
	var pushes []float32
	for _, o := range u.own {
		if !s.knows(o.item) {
			break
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

// decay returns weights for up to n of the latest events, the last first. They
// halve every halfLife events and add up to 1. Events of one instant share theirs.
func decay(history []timeline.Event, halfLife float64, n int) []float32 {
	weights := make([]float32, min(n, len(history)))
	step := float32(math.Exp2(-1 / halfLife))
	weight, total := float32(1), float32(0)
	last := len(history) - 1
	for first := 0; first < len(weights); {
		end, sum := first, float32(0)
		for end < len(weights) && history[last-end].Time == history[last-first].Time {
			sum += weight
			weight *= step
			end++
		}
		for back := first; back < end; back++ {
			weights[back] = sum / float32(end-first)
		}
		total += sum
		first = end
	}
	for back := range weights {
		weights[back] /= total
	}
	return weights
}

// readSeeds weighs the latest events for the tables, and averages their traits.
func (s *Sources) readSeeds(u *User, history []timeline.Event) {
	even := decay(history, math.Inf(1), togetherEvents)
	recent := decay(history, latelyHalfLife, togetherEvents)
	next := decay(history, nextHalfLife, followsEvents)
	soon := decay(history, soonHalfLife, followsEvents)
	if !s.Ordered {
		history = byItem(history[len(history)-len(even):])
		fill(even, 1/float32(len(even)))
		recent = even
	}
	for back := range even {
		event := history[len(history)-1-back]
		traits := s.traitsOf(event.Item)
		u.usualCount += recent[back] * traits.count
		u.usualAge += recent[back] * traits.age
		pull := s.factors.pull(event.Value)
		if pull == 0 || !s.knows(event.Item) {
			continue
		}
		seed := seed{item: event.Item}
		seed.weights[tableTogether] = pull * even[back]
		if s.Ordered {
			seed.weights[tableLately] = pull * recent[back]
		}
		if s.Ordered && back < len(next) {
			seed.weights[tableNext] = pull * next[back]
			seed.weights[tableSoon] = pull * soon[back]
		}
		u.latest = append(u.latest, seed)
	}
}

// byItem returns a sorted copy of events whose order must not change a sum.
func byItem(events []timeline.Event) []timeline.Event {
	return slices.SortedFunc(slices.Values(events), func(a, b timeline.Event) int { return cmp.Compare(a.Item, b.Item) })
}

// topForUnit is how many of a source's best scores make its unit.
const topForUnit = 10

// unitOf returns the mean of the best scores of a sorted list.
func unitOf(top []best.Entry) (unit float32) {
	for _, entry := range top[:min(len(top), topForUnit)] {
		unit += entry.Score() / topForUnit
	}
	return unit
}

func (s *Sources) proposeByInterest(w *workspace, u *User) {
	for vector, x := range u.vectors[:vectorDisliked] {
		if x != nil {
			top := s.factors.top(&w.top, x, spare(Source(vector)), w.had)
			u.proposals[vector] = best.Items(top)
			u.vectorUnits[vector] = unitOf(top)
		}
	}
	for vector := vectorDisliked; vector < vectorCount; vector++ {
		if x := u.vectors[vector]; x != nil {
			// These propose nothing, so their unit is a rough one that needs no scan.
			u.vectorUnits[vector] = factor.Norm(x) * s.meanLength / 2
		}
	}
}

func (s *Sources) proposeByTables(w *workspace, u *User) {
	w.tables.addSeeds(s, u.latest)
	propose := func(source Source) []best.Entry {
		column := tableColumns[source]
		top := w.tables.top(&w.top, column, spare(source), w.had)
		u.proposals[source] = best.Items(top)
		u.tableUnits[column] = unitOf(top)
		return top
	}
	together := propose(Together)
	for _, entry := range together[:min(len(together), nearbySeeds)] {
		seed := seed{item: entry.Item()}
		seed.weights[tableNearby] = entry.Score() / u.tableUnits[tableTogether] / float32(nearbySeeds)
		u.nearby = append(u.nearby, seed)
	}
	w.tables.addNearby(s, u.nearby)
	propose(Nearby)
	if s.Ordered {
		propose(Next)
		propose(Soon)
	}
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
