package tables

import (
	"math"

	"fancl/internal/support/best"
	"fancl/model/internal/rank/source"
)

// These were chosen on MovieLens, MovieTweetings, Online Retail and Amazon Beauty together.
const (
	followsEvents = 20 // how many of the latest events look up what follows them
	nextHalfLife  = 1  // in events
	soonHalfLife  = 6
	nearbySeeds   = 20 // how many of the items that go with the history look up their own neighbours
)

// floors are added before a logarithm, so that sums well below them count as none.
var floors = columns{
	featureTogether: 1e-4,
	featureNearby:   1e-4,
	featureNext:     3e-4,
	featureSoon:     3e-4,
	featureLately:   1e-4,
	featureClosest:  2e-3,
}

// seed is an item whose rows add to a user's sums, with a weight for each column.
type seed struct {
	item       int32
	preference float32 // of the user's event
	weights    columns
}

type reading struct {
	*fitted
	latest   []seed  // the recent events that show a preference, the last first
	nearby   []seed  // the best items that go with those
	together []int32 // the list of featureTogether
	units    [listCount]float32
}

func (f *fitted) Read(r *source.Request, history source.History) (source.Reading, [][]int32) {
	u := &reading{fitted: f, latest: f.seeds(history)}
	s := sumsPool.Get().(*sums)
	defer sumsPool.Put(s)
	lists := make([][]int32, listCount)
	propose := func(list int) []best.Entry {
		top := s.top(list, quotas[list]+source.Spare, r.Had)
		lists[list] = best.Items(top)
		u.units[list] = source.Unit(top)
		return top
	}
	s.sumAll(u)
	together := propose(featureTogether)
	u.together = lists[featureTogether]
	u.nearby = make([]seed, min(len(together), nearbySeeds))
	for i := range u.nearby {
		u.nearby[i].item = together[i].Item()
		u.nearby[i].weights[featureNearby] = together[i].Score() / u.units[featureTogether] / float32(nearbySeeds)
	}
	s.addNearby(u, s.includeRow)
	propose(featureNearby)
	if f.basis.Ordered {
		propose(featureNext)
		propose(featureSoon)
	}
	return u, lists
}

func (*fitted) ReadingSize(events int) int {
	return 128 + 32*(min(events, source.MostRecent)+nearbySeeds)
}

// seeds weighs the recent events for each column.
func (f *fitted) seeds(history source.History) []seed {
	even := history.RecentWeights
	var next, soon []float32
	if f.basis.Ordered {
		even = source.Decay(history.Events, math.Inf(1), len(history.Recent))
		next = source.Decay(history.Events, nextHalfLife, followsEvents)
		soon = source.Decay(history.Events, soonHalfLife, followsEvents)
	}
	seeds := make([]seed, 0, len(history.Recent))
	for back, event := range history.Recent {
		s := seed{item: event.Item, preference: f.basis.Preference(event.Value)}
		if s.preference == 0 || !f.basis.Knows(event.Item) {
			continue
		}
		s.weights[featureTogether] = s.preference * even[back]
		s.weights[featureLately] = s.preference * history.RecentWeights[back]
		if back < len(next) {
			s.weights[featureNext] = s.preference * next[back]
			s.weights[featureSoon] = s.preference * soon[back]
		}
		seeds = append(seeds, s)
	}
	return seeds
}

func (u *reading) Propose(_ *source.Request, filter source.Filter, proposals []source.Proposal) {
	s := sumsPool.Get().(*sums)
	defer sumsPool.Put(s)
	s.sumAll(u)
	for list := range proposals {
		if proposals[list].Wanted > 0 {
			proposals[list].Items = best.Items(s.top(list, proposals[list].Wanted, filter.Rejects))
		}
	}
}

func (u *reading) Describe(_ *source.Request, items []int32, features [][]float32) {
	s := sumsPool.Get().(*sums)
	defer sumsPool.Put(s)
	s.sumFor(u, items)
	perTogether := 1 / (u.units[featureTogether] + source.Tiny)
	perNearby := 1 / (u.units[featureNearby] + source.Tiny)
	perSoon := 1 / (u.units[featureSoon] + source.Tiny)
	for i, item := range items {
		sums := s.of(item)
		for column, sum := range sums {
			features[column][i] = source.Log(sum + floors[column])
		}
		features[featureTogetherShare][i] = source.LogShare(sums[featureTogether], perTogether)
		features[featureNearbyShare][i] = source.LogShare(sums[featureNearby], perNearby)
		features[featureSoonShare][i] = source.LogShare(sums[featureSoon], perSoon)
	}
	if !u.basis.Ordered {
		clear(features[featureLately]) // it would only repeat featureTogether
		u.describeCommon(s, items, features[featureCommon])
	}
}

// describeCommon adds up each item's scores for those of its neighbours that go with the user's history.
// A rare item shares few users with the history itself, but more with what goes with that.
// It reads a row for each item, so it is kept for data in which no order of events helps.
func (u *reading) describeCommon(s *sums, items []int32, feature []float32) {
	const floor = 0.01
	s.start(u, u.together)
	for i, item := range items {
		var sum float32
		for _, neighbor := range s.included.Numbered(u.Together.Row(item)) {
			sum += neighbor.Score
		}
		feature[i] = source.Log(sum + floor)
	}
}

// Because implements [source.Witness]. A disliked item may add a little to a sum, but is no reason to give.
func (u *reading) Because(_ *source.Request, kind string, item int32) (because int32, found bool) {
	table, column, other := u.Together, featureTogether, featureLately
	if kind == kindFollows {
		table, column, other = u.Follows, featureSoon, featureNext
	}
	because = -1
	var highest float32
	for _, seed := range u.latest {
		score := table.Score(seed.item, item) * (seed.weights[column] + seed.weights[other])
		if score > highest && seed.preference >= source.Neutral {
			because = seed.item
			highest = score
		}
	}
	return because, highest > 0
}
