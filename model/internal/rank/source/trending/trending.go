// Package trending proposes what is being taken now. It reads only the live trend.
package trending

import (
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// Kind is the name of this source's evidence.
const Kind = "trending"

// Source has a list and a feature for each span of the trend, the shortest first.
var Source = source.Source{
	Name:     "trending",
	Lists:    []source.List{{Quota: 20, Feature: "burst"}, {Quota: 40, Feature: "trend"}, {Quota: 40, Feature: "season"}},
	Features: []string{"burst", "trend", "season"},
	Evidence: []source.Evidence{{Kind: Kind, Phrase: "trending", Features: []string{"season", "trend", "burst"}}},
	Fitter:   source.Derived(func(b *source.Basis) source.Fitted { return trending{ordered: b.Ordered} }),
}

// floors are the counts, by span, well below which a count is taken as none.
var floors = [trend.Spans]float32{0.3, 0.5, 1}

// trending is its own reading, as it is the same for all users. It is silent where times carry no order.
type trending struct{ ordered bool }

func (t trending) Read(*source.Request, source.History) (source.Reading, [][]int32) { return t, nil }

func (trending) ReadingSize(int) int { return 0 }

func (t trending) Propose(r *source.Request, filter source.Filter, proposals []source.Proposal) {
	if !t.ordered {
		return
	}
	for span := range trend.Spans {
		proposals[span].Items = r.Now.Top(span, proposals[span].Wanted, filter.Among.Group(), filter.Skip)
	}
}

func (t trending) Describe(r *source.Request, items []int32, features [][]float32) {
	if !t.ordered {
		return
	}
	for span, counts := range r.Now.Counts {
		events := counts.Total()
		for i, item := range items {
			features[span][i] = source.Log(counts.Share(item)*events + floors[span])
		}
	}
}

func (trending) Because(r *source.Request, _ string, item int32) (because int32, found bool) {
	return -1, r.Now.Counts[trend.Long].Count(item) >= 1
}
