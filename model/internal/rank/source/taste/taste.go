// Package taste proposes by the factors: the items in which the user's whole history,
// and their latest events, show most interest. It is the only source that reads the factors.
package taste

import (
	"slices"
	"sync"

	"fancl/internal/support/best"
	"fancl/model/internal/factor"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/scan"
)

// The half-lives, in events, at which a history is read. They were chosen on MovieLens,
// MovieTweetings, Online Retail and Amazon Beauty together.
const (
	latestHalfLife  = 1.5
	recentHalfLife  = 10
	lastingHalfLife = 40

	blendedEvents = 150 // earlier events have next to no weight
)

// The names of the evidence of the whole history, and of the interest that it shows.
const (
	Kind    = "taste"
	Feature = "interest"
)

// The first features are a user's interest vectors, each as a share of the interest in their best items.
// The first of those also make a list each.
const (
	featureInterest = iota // the whole history
	featureLatest          // the last few events
	featureRecent          // the last few dozen
	featureDisliked        // the items that the user rated low
	featureLasting         // the last hundred or so

	featureMargin   // of the predicted rating over a liked one
	featureAppeal   // about the logarithm of the chance that the item is liked
	featureLength   // of the item's vector
	featureStrength // of the interest in the user's best items

	listCount   = featureDisliked
	vectorCount = featureMargin
)

// Source is this source.
var Source = source.Source{
	Name: "taste",
	Lists: []source.List{
		featureInterest: {Quota: quotas[featureInterest], Feature: Feature},
		featureLatest:   {Quota: quotas[featureLatest], Feature: "latest"},
		featureRecent:   {Quota: quotas[featureRecent], Feature: "recent"},
	},
	Features: []string{
		featureInterest: Feature,
		featureLatest:   "latest",
		featureRecent:   "recent",
		featureDisliked: "disliked",
		featureLasting:  "lasting",
		featureMargin:   "margin",
		featureAppeal:   "appeal",
		featureLength:   "length",
		featureStrength: "strength",
	},
	Evidence: []source.Evidence{
		{Kind: Kind, Phrase: "fits their taste", Features: []string{Feature, "margin", "appeal", "disliked"}},
		{Kind: "recent", Phrase: "like what they had lately", Features: []string{"recent", "latest", "lasting"}},
	},
	Fitter: source.Derived(derive),
}

var quotas = [listCount]int{featureInterest: 80, featureLatest: 20, featureRecent: 40}

// ListIn returns the place, among the lists of all sources, of the one that the whole history makes.
func ListIn(lists []source.List) int {
	return slices.IndexFunc(lists, func(l source.List) bool { return l.Feature == Feature })
}

type fitted struct {
	*source.Basis
	meanLength float32   // of the items' interest vectors
	lengths    []float32 // featureLength by item; the last stands for all new ones
}

func derive(b *source.Basis) source.Fitted {
	const leastLength = 1e-3
	interest := b.Catalog.Interest
	f := &fitted{Basis: b, lengths: make([]float32, len(b.Counts)+1)}
	var sum float64
	for item := range b.Counts {
		f.lengths[item] = factor.Norm(interest.Basis().Row(item)) * interest.Gain(int32(item))
		sum += float64(f.lengths[item])
	}
	f.meanLength = float32(sum/float64(max(len(b.Counts), 1))) + source.Tiny
	for item, length := range f.lengths {
		f.lengths[item] = source.Log(length/f.meanLength + leastLength)
	}
	return f
}

// buffers are what one call needs, and no reading keeps.
type buffers struct {
	scratch factor.Scratch
	items   []int32 // with values, a sparse row
	values  []float32
	tops    [listCount]best.Collector[best.Entry]
}

var bufferPool = sync.Pool{New: func() any { return new(buffers) }}

type reading struct {
	*fitted
	vectors [vectorCount][]float32 // nil where no event shows any interest
	units   [vectorCount]float32
	steady  []float32 // see solveSteady; mostly nil
}

func (f *fitted) Read(r *source.Request, history source.History) (source.Reading, [][]int32) {
	b := bufferPool.Get().(*buffers)
	defer bufferPool.Put(b)
	u := &reading{fitted: f}
	u.vectors[featureInterest] = f.solveInterest(b, r.User)
	u.vectors[featureDisliked] = f.blendDisliked(b, r.User)
	if f.Ordered {
		u.vectors[featureLatest] = f.blendLatest(b, history.Events, latestHalfLife)
		u.vectors[featureRecent] = f.blendLatest(b, history.Events, recentHalfLife)
		u.vectors[featureLasting] = f.blendLatest(b, history.Events, lastingHalfLife)
	}

	var wanted [listCount]int
	for list, quota := range quotas {
		wanted[list] = quota + source.Spare
	}
	lists := make([][]int32, listCount)
	for list, top := range u.scan(b, wanted, source.Filter{Skip: r.Had}) {
		lists[list] = best.Items(top)
		u.units[list] = source.Unit(top)
	}
	for vector := listCount; vector < vectorCount; vector++ {
		if u.vectors[vector] != nil {
			// These propose nothing, so their unit is a rough one that needs no scan.
			u.units[vector] = factor.Norm(u.vectors[vector]) * f.meanLength / 2
		}
	}
	if !f.Ordered && f.HasRatings() {
		u.steady = u.solveSteady(b, r.User, lists[featureInterest])
	}
	return u, lists
}

func (f *fitted) ReadingSize(int) int { return 192 + 4*vectorCount*f.Catalog.Interest.Basis().Stride() }

// scan returns the best items of each list that is wanted, from one pass over the factors. They live in b.
func (u *reading) scan(b *buffers, wanted [listCount]int, filter source.Filter) (tops [listCount][]best.Entry) {
	searches := make([]scan.Search, 0, listCount)
	for list, n := range wanted {
		best.ResetEntries(&b.tops[list], n)
		if n > 0 && u.vectors[list] != nil {
			searches = append(searches, scan.Search{Vector: u.vectors[list], Top: &b.tops[list]})
		}
	}
	u.Catalog.CollectInterests(searches, filter.Among.Items(), filter.Rejects)
	for list := range tops {
		tops[list] = b.tops[list].Sorted()
	}
	return tops
}

func (u *reading) Propose(_ *source.Request, filter source.Filter, proposals []source.Proposal) {
	b := bufferPool.Get().(*buffers)
	defer bufferPool.Put(b)
	var wanted [listCount]int
	for list := range wanted {
		wanted[list] = proposals[list].Wanted
	}
	for list, top := range u.scan(b, wanted, filter) {
		proposals[list].Items = best.Items(top)
	}
}
