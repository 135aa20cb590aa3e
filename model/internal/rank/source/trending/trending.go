// Package trending proposes what is being taken now. It reads only the live trend.
package trending

import (
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// Kind is the name of this source's evidence.
const Kind = "trending"

// Source has a list and a feature for each span of the trend, the shortest first. It counts
// strangers only as far as other users back them.
var Source = newSource("backed_trending", "backed_", (*trend.Counts).BackedShare)

// Plain is Source with every event counted. Models of format 2 were learned with it.
var Plain = newSource("trending", "", (*trend.Counts).Share)

type shareFunc func(counts *trend.Counts, item int32) float32

func newSource(name, prefix string, share shareFunc) source.Source {
	burst, medium, season := prefix+"burst", prefix+"trend", prefix+"season"
	return source.Source{
		Name:     name,
		Lists:    []source.List{{Quota: 20, Feature: burst}, {Quota: 40, Feature: medium}, {Quota: 40, Feature: season}},
		Features: []string{burst, medium, season},
		Evidence: []source.Evidence{{Kind: Kind, Phrase: "trending", Features: []string{season, medium, burst}}},
		Fitter:   source.Derived(func(b *source.Basis) source.Fitted { return trending{ordered: b.Ordered, share: share} }),
	}
}

// floors are the counts, by span, well below which a count is taken as none.
var floors = [trend.Spans]float32{0.3, 0.5, 1}

// trending is its own reading, as it is the same for all users. It is silent where times carry no order.
type trending struct {
	ordered bool
	share   shareFunc
}

func (t trending) Read(*source.Request, source.History) (source.Reading, [][]int32) { return t, nil }

func (trending) ReadingSize(int) int { return 0 }

func (t trending) Propose(r *source.Request, filter source.Filter, proposals []source.Proposal) {
	if !t.ordered {
		return
	}
	for span := range trend.Spans {
		counts := r.Now.Counts[span]
		skip := func(item int32) bool { return t.share(counts, item) == 0 || filter.Skip(item) }
		proposals[span].Items = r.Now.Top(span, proposals[span].Wanted, filter.Among.Group(), skip)
	}
}

func (t trending) Describe(r *source.Request, items []int32, features [][]float32) {
	if !t.ordered {
		return
	}
	for span, counts := range r.Now.Counts {
		events := counts.Total()
		for i, item := range items {
			features[span][i] = source.Log(t.share(counts, item)*events + floors[span])
		}
	}
}

func (trending) Because(r *source.Request, _ string, item int32) (because int32, found bool) {
	return -1, r.Now.Counts[trend.Long].Count(item) >= 1
}
