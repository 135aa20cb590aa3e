// Package live proposes by what other users have just taken after, and together with, the user's latest
// items. It reads only the trend's pairs, so it knows of items and habits that came after the last run.
package live

import (
	"sync"

	"fancl/internal/support/best"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// These were chosen on Globo and Amazon Beauty, where they matter little within a factor of two.
const (
	seedEvents = 10 // how many of the user's latest events look up their neighbours

	// The half-lives of those events' weights, in events.
	nextHalfLife     = 0.3
	soonHalfLife     = 2
	togetherHalfLife = 5

	quota = 15
	floor = 1e-3 // sums well below it count as none
)

// The first features are the columns of a user's sums. The first of those also make a list each.
const (
	featureSoon     = iota // follows their last few events
	featureTogether        // goes with their last ten
	featureNext            // follows their last event

	// These describe the user. They tell the network how far to trust this source, and those of the last run.
	featureStrength // their highest sum of featureSoon
	featureKnown    // the share of their last few events whose items the run has seen

	listCount   = featureNext
	columnCount = featureStrength
)

const kind = "live"

var featureNames = []string{
	featureSoon:     "live_soon",
	featureTogether: "live_together",
	featureNext:     "live_next",
	featureStrength: "live_strength",
	featureKnown:    "known_share",
}

// Source is this source.
var Source = source.Source{
	Name: "live",
	Lists: []source.List{
		featureSoon:     {Quota: quota, Feature: featureNames[featureSoon]},
		featureTogether: {Quota: quota, Feature: featureNames[featureTogether]},
	},
	Features: featureNames,
	Evidence: []source.Evidence{
		{Kind: kind, Phrase: "lately taken with", Features: []string{"live_together", "live_soon", "live_next"}},
	},
	Fitter: source.Derived(func(b *source.Basis) source.Fitted { return fitted{b} }),
}

type columns [columnCount]float32

type fitted struct{ basis *source.Basis }

// seed is one of the user's latest items, with its weight in each column.
type seed struct {
	item       int32
	preference float32
	weights    columns
}

// reading has no seeds where times carry no order.
type reading struct {
	seeds []seed
	known float32 // see featureKnown
}

func (f fitted) Read(_ *source.Request, history source.History) (source.Reading, [][]int32) {
	u := new(reading)
	if !f.basis.Ordered {
		return u, nil
	}
	soon := source.Decay(history.Events, soonHalfLife, seedEvents)
	together := source.Decay(history.Events, togetherHalfLife, seedEvents)
	next := source.Decay(history.Events, nextHalfLife, seedEvents)
	u.seeds = make([]seed, len(soon))
	for back := range u.seeds {
		event := history.Recent[back]
		preference := f.basis.Preference(event.Value)
		u.seeds[back] = seed{item: event.Item, preference: preference, weights: columns{
			featureSoon:     preference * soon[back],
			featureTogether: preference * together[back],
			featureNext:     preference * next[back],
		}}
		if f.basis.Knows(event.Item) {
			u.known += u.seeds[back].weights[featureSoon]
		}
	}
	return u, nil
}

func (fitted) ReadingSize(events int) int { return 32 + 20*min(events, seedEvents) }

// sums are the rows of a user's seeds, added up.
type sums struct {
	items     neighbors.Numbering
	columns   []columns // by number in items; the first stays zero
	collector best.Collector[best.Entry]

	// A request first proposes and then describes, and most often gets the same sums from the pool for both.
	request uint64
}

var sumsPool = sync.Pool{New: func() any { return new(sums) }}

func (s *sums) sum(r *source.Request, u *reading) {
	if s.request == r.Serial {
		return
	}
	s.request = r.Serial
	s.items.Reset(r.Now.Pairs.Catalog())
	s.columns = append(s.columns[:0], columns{})
	for _, seed := range u.seeds {
		if seed.preference > 0 {
			s.add(seed, r.Now.Pairs.Row(seed.item))
		}
	}
	// The sums of the user's own items come mostly from their own events. Those are among
	// the pairs of a training example, but not among those of a visitor who is not stored.
	for _, owned := range r.User.Own {
		*s.of(owned.Item) = columns{}
	}
}

func (s *sums) add(seed seed, row *trend.Row) {
	s.items.AddRow(row.Follows)
	s.items.AddRow(row.Together)
	s.columns = append(s.columns, make([]columns, len(s.items.Items())-len(s.columns))...)
	for _, neighbor := range row.Follows {
		sums := s.of(neighbor.Item)
		sums[featureSoon] += seed.weights[featureSoon] * neighbor.Score
		sums[featureNext] += seed.weights[featureNext] * neighbor.Score
	}
	for _, neighbor := range row.Together {
		s.of(neighbor.Item)[featureTogether] += seed.weights[featureTogether] * neighbor.Score
	}
}

func (s *sums) of(item int32) *columns { return &s.columns[s.items.Number(item)] }

// Propose lets ties go to the item that was met first, since replicas may number new items differently.
func (u *reading) Propose(r *source.Request, filter source.Filter, proposals []source.Proposal) {
	s := sumsPool.Get().(*sums)
	defer sumsPool.Put(s)
	s.sum(r, u)
	items := s.items.Items()
	for list := range listCount {
		best.ResetEntries(&s.collector, proposals[list].Wanted)
		for number := range s.columns {
			sum := s.columns[number][list]
			if sum >= s.collector.Floor().Score() && !filter.Rejects(items[number]) {
				s.collector.Add(best.NewEntry(int32(number), sum))
			}
		}
		top := best.Items(s.collector.Sorted())
		for i, number := range top {
			top[i] = items[number]
		}
		proposals[list].Items = top
	}
}

func (u *reading) Describe(r *source.Request, items []int32, features [][]float32) {
	s := sumsPool.Get().(*sums)
	defer sumsPool.Put(s)
	s.sum(r, u)
	for i, item := range items {
		for column, sum := range s.of(item) {
			features[column][i] = source.Log(sum + floor)
		}
	}
	var highest float32
	for i := range s.columns {
		highest = source.Larger(highest, s.columns[i][featureSoon])
	}
	source.Fill(features[featureStrength], source.Log(highest+floor))
	source.Fill(features[featureKnown], u.known)
}

// Because implements [source.Witness].
func (u *reading) Because(r *source.Request, _ string, item int32) (because int32, found bool) {
	because = -1
	var highest float32
	for _, seed := range u.seeds {
		for _, neighbor := range r.Now.Pairs.Row(seed.item).Together {
			score := seed.weights[featureTogether] * neighbor.Score
			if neighbor.Item == item && score > highest && seed.preference >= source.Neutral {
				because = seed.item
				highest = score
			}
		}
	}
	return because, highest > 0
}
