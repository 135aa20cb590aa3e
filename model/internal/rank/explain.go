package rank

import (
	"cmp"
	"slices"

	"fancl/model/internal/neighbors"
	"fancl/model/internal/trend"
)

// Contribution is what one kind of evidence does for an item's place.
type Contribution struct {
	Kind    string
	Because int32   // the user's item that gives most of it, or -1
	Weight  float32 // the logarithm of the factor by which it raises the score
}

// The kinds of evidence.
const (
	KindTaste    = "taste"
	KindRecent   = "recent"
	KindTogether = "together"
	KindFollows  = "follows"
	KindTrending = "trending"
	KindPopular  = "popular"
	KindOwn      = "own"
)

// kinds groups the features. The first of each says whether there is any such evidence.
var kinds = []struct {
	name     string
	features []int
}{
	{KindTaste, []int{featureInterest, featureMargin, featureAppeal, featureDisliked}},
	{KindRecent, []int{featureRecent, featureLatest, featureLasting}},
	{KindTogether, []int{
		featureTogether, featureLately, featureClosest, featureTogetherShare,
		featureNearby, featureNearbyShare,
	}},
	{KindFollows, []int{featureSoon, featureNext, featureSoonShare}},
	{KindTrending, []int{featureSeason, featureTrend, featureBurst}},
	{KindPopular, []int{featurePopular}},
	{KindOwn, []int{
		featureOwnCount, featureOwnEvents, featureOwnIdle, featureOwnSitting,
		featureOwnHabit, featureOwnEcho, featureOwnRate,
	}},
}

// Explain returns the evidence that speaks for an item, the strongest first. Each
// kind is weighed by what the score loses if its features are those of the user's average candidate.
func (r *Ranker) Explain(u *User, now *trend.Trend, item int32) []Contribution {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	w.resume(u)
	r.Sources.fillPool(w, u, now, Query{})
	items := append([]int32{item}, w.pool.items...)
	r.Sources.describe(w, &w.features, u, now, items)

	trials := withoutEachKind(&w.features)
	r.network.standardise(trials)
	scores := r.network.forward(&w.activations, trials)
	var contributions []Contribution
	for k, kind := range kinds {
		weight := scores[0] - scores[1+k]
		because, found := r.Sources.evidence(kind.name, u, now, item)
		if row := w.features.row(kind.features[0]); found && weight > 0 && row[0] > slices.Min(row) {
			contributions = append(contributions, Contribution{Kind: kind.name, Because: because, Weight: weight})
		}
	}
	slices.SortStableFunc(contributions, func(a, b Contribution) int { return cmp.Compare(b.Weight, a.Weight) })
	return contributions
}

// withoutEachKind returns the first column of features, and then a copy of it for
// each kind, in which the features of that kind are the mean of all columns.
func withoutEachKind(features *matrix) *matrix {
	trials := new(matrix)
	trials.resize(featureCount, 1+len(kinds))
	for f := range featureCount {
		fill(trials.row(f), features.row(f)[0])
	}
	for k, kind := range kinds {
		for _, f := range kind.features {
			var sum float32
			for _, value := range features.row(f) {
				sum += value
			}
			trials.row(f)[1+k] = sum / float32(features.columns)
		}
	}
	return trials
}

// evidence reports whether a kind has anything to show for an item, and from which of the user's items.
func (s *Sources) evidence(kind string, u *User, now *trend.Trend, item int32) (because int32, found bool) {
	switch kind {
	case KindTogether:
		return strongestSeed(u, s.Tables.Together, item, tableTogether, tableLately)
	case KindFollows:
		return strongestSeed(u, s.Tables.Follows, item, tableSoon, tableNext)
	case KindTrending:
		return -1, now.Counts[trend.Long].Count(item) >= 1
	}
	return -1, true
}

// strongestSeed returns the user's item that adds most to an item in two columns of a table.
// A disliked item may add a little, but is no reason to give.
func strongestSeed(u *User, table neighbors.Table, item int32, column, other int) (because int32, found bool) {
	because = -1
	var highest float32
	for _, seed := range u.latest {
		score := table.Score(seed.item, item) * (seed.weights[column] + seed.weights[other])
		if score > highest && seed.pull >= neutralPull {
			because = seed.item
			highest = score
		}
	}
	return because, highest > 0
}
