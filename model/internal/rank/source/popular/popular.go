// Package popular proposes the items that had most events at the last run. It describes an
// item by its count and its age, and by how far those are from what the user usually takes.
package popular

import (
	"math"
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/rank/source"
)

// The names of this source's evidence, and of an item's count.
const (
	Kind    = "popular"
	Feature = "popular"
)

// The lists. The second stands in for taste when no event of the user's shows any.
const (
	listForAll = iota
	listForNewUsers
)

const (
	featureCount = iota
	featureAge
	featureCountGap
	featureAgeGap
	featureNew // 1 for an item that came after the run
)

// Source is this source.
var Source = source.Source{
	Name: "popular",
	Lists: []source.List{
		listForAll:      {Quota: 20, Feature: Feature},
		listForNewUsers: {Quota: 80, Feature: Feature},
	},
	Features: []string{featureCount: Feature, featureAge: "age", featureCountGap: "count_gap", featureAgeGap: "age_gap", featureNew: "new"},
	Evidence: []source.Evidence{{Kind: Kind, Phrase: "popular", Features: []string{Feature}}},
	Fitter:   source.Derived(derive),
}

type fitted struct {
	basis  *source.Basis
	order  []int32  // by falling count
	traits []traits // by item; the last stands for all new ones
}

// traits are the logarithms of an item's count and age.
type traits struct{ count, age float32 }

func newTraits(count, age float32) traits {
	const leastAge = 1e-3
	return traits{count: source.Log(count + 1), age: source.Log(age + leastAge)}
}

func derive(b *source.Basis) source.Fitted {
	f := &fitted{basis: b, traits: make([]traits, len(b.Counts)+1)}
	entries := make([]best.Entry, len(b.Counts))
	for item, count := range b.Counts {
		entries[item] = best.NewEntry(int32(item), count)
		f.traits[item] = newTraits(count, b.Ages[item])
	}
	f.traits[len(b.Counts)] = newTraits(0, 0)
	slices.Sort(entries)
	slices.Reverse(entries)
	f.order = best.Items(entries)
	return f
}

func (f *fitted) traitsOf(item int32) traits { return f.traits[min(int(item), len(f.traits)-1)] }

// top returns the n most popular items that a filter allows.
func (f *fitted) top(n int, filter source.Filter) []int32 {
	const remembered = 256 // enough for most users to find a list's worth that they have not had
	if filter.Among != nil {
		leaders := filter.Among.Remember(f, func() []int32 {
			return best.FirstAllowed(f.order, remembered, filter.Among.Items().Lacks)
		})
		items := best.FirstAllowed(leaders, n, filter.Skip)
		if len(items) == n || len(leaders) < remembered {
			return items
		}
	}
	return best.FirstAllowed(f.order, n, filter.Rejects)
}

type reading struct {
	*fitted
	usual traits // the mean over the user's recent items
	list  int
}

func (f *fitted) Read(r *source.Request, history source.History) (source.Reading, [][]int32) {
	u := &reading{fitted: f, list: listForNewUsers}
	for back, event := range history.Recent {
		traits := f.traitsOf(event.Item)
		u.usual.count += history.RecentWeights[back] * traits.count
		u.usual.age += history.RecentWeights[back] * traits.age
	}
	showsTaste := func(o source.Owned) bool {
		return f.basis.Knows(o.Item) && f.basis.Preference(o.Value) > 0 && f.basis.Catalog.Length(o.Item) > 0
	}
	if slices.ContainsFunc(r.User.Own, showsTaste) {
		u.list = listForAll
	}
	return u, nil
}

func (*fitted) ReadingSize(int) int { return 32 }

func (u *reading) Propose(_ *source.Request, filter source.Filter, proposals []source.Proposal) {
	proposals[u.list].Items = u.top(proposals[u.list].Wanted, filter)
}

func (u *reading) Describe(r *source.Request, items []int32, features [][]float32) {
	for i, item := range items {
		traits := u.traitsOf(item)
		features[featureCount][i] = traits.count
		features[featureAge][i] = traits.age
		if !u.basis.Knows(item) {
			features[featureNew][i] = 1
		}
		if r.User.Events > 0 {
			features[featureCountGap][i] = distance(traits.count, u.usual.count)
			features[featureAgeGap][i] = distance(traits.age, u.usual.age)
		}
	}
}

func distance(a, b float32) float32 { return float32(math.Abs(float64(a - b))) }
