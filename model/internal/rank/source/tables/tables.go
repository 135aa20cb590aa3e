// Package tables proposes by two tables that a run counts: which items the same users
// took, and which were taken soon after which. It stores both in the model.
package tables

import (
	"context"
	"math"

	"fancl/model/internal/codec"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
)

// The first features are the columns of a user's sums. The first of those also make a list each.
const (
	featureTogether = iota // goes with the user's recent items
	featureNearby          // goes with the best of what goes with those
	featureNext            // follows their last event or two
	featureSoon            // follows their last dozen
	featureLately          // as featureTogether, with the latest events counting most
	featureClosest         // as featureTogether, from the one event that gives most

	featureTogetherShare // of the sums of the user's best items
	featureNearbyShare
	featureSoonShare
	featureCommon // see describeCommon

	listCount   = featureLately
	columnCount = featureTogetherShare
)

const kindTogether, kindFollows = "together", "follows"

// Source is this source.
var Source = source.Source{
	Name: "tables",
	Lists: []source.List{
		featureTogether: {Quota: quotas[featureTogether], Feature: "together"},
		featureNearby:   {Quota: quotas[featureNearby], Feature: "nearby"},
		featureNext:     {Quota: quotas[featureNext], Feature: "next"},
		featureSoon:     {Quota: quotas[featureSoon], Feature: "soon"},
	},
	Features: []string{
		featureTogether:      "together",
		featureNearby:        "nearby",
		featureNext:          "next",
		featureSoon:          "soon",
		featureLately:        "lately",
		featureClosest:       "closest",
		featureTogetherShare: "together_share",
		featureNearbyShare:   "nearby_share",
		featureSoonShare:     "soon_share",
		featureCommon:        "common",
	},
	Evidence: []source.Evidence{
		{
			Kind:     kindTogether,
			Phrase:   "often goes with",
			Features: []string{"together", "lately", "common", "closest", "together_share", "nearby", "nearby_share"},
		},
		{Kind: kindFollows, Phrase: "often follows", Features: []string{"soon", "next", "soon_share"}},
	},
	Fitter: fitter{},
}

var quotas = [listCount]int{featureTogether: 80, featureNearby: 20, featureNext: 30, featureSoon: 50}

type fitter struct{}

type fitted struct {
	neighbors.Tables
	basis *source.Basis
}

func (fitter) Fit(ctx context.Context, t source.Training) source.Fitted {
	b := t.Basis
	index := neighbors.NewIndex(t.Timeline, neighbors.Options{
		Items:   len(b.Counts),
		Ordered: b.Ordered,
		Pairing: func(history []timeline.Event) []timeline.Event { return preferred(b, history) },
	})
	return &fitted{basis: b, Tables: index.Build(ctx, reusable(t))}
}

func (fitter) Decode(r *codec.Reader, b *source.Basis) source.Fitted {
	return &fitted{basis: b, Tables: neighbors.Decode(r, len(b.Counts))}
}

// Neighbors implements [source.Similar].
func (f *fitted) Neighbors(item int32) []neighbors.Neighbor { return f.Together.Row(item) }

// preferred keeps the events that show any preference for a known item. It changes the slice.
func preferred(b *source.Basis, history []timeline.Event) []timeline.Event {
	kept := 0
	for _, event := range history {
		if b.Knows(event.Item) {
			history[kept] = event
			kept += int(min(math.Float32bits(b.Preference(event.Value)), 1)) // with no branch to mispredict
		}
	}
	return history[:kept]
}

// The tables of a large store change little from run to run. So a warm run counts a row again
// only with a chance, which is 1 once the item's events or all events have changed by these shares.
const (
	itemChange  = 1.0 / 16
	storeChange = 1.0 / 8
	largeStore  = 500_000 // events
)

// reusable returns the rows of the previous tables that need not be counted again.
func reusable(t source.Training) neighbors.Reuse {
	previous, events := t.Previous, t.Timeline
	if previous == nil || events.Events < largeStore {
		return neighbors.Reuse{}
	}
	change := func(from, to float32) float64 { return math.Abs(float64(to-from)) / float64(from+source.Tiny) }
	leastChance := max(change(previous.Basis.Total, t.Basis.Total), events.ShareAfter(previous.Horizon.Time)) / storeChange
	reuse := neighbors.NewReuse(previous.Fitted.(*fitted).Tables, len(previous.Basis.Counts), previous.Numbers)
	for item, number := range previous.Numbers {
		if !previous.Basis.Knows(number) {
			continue
		}
		hash := timeline.Mix(events.Order.ItemHashes[item] + uint64(events.Events) + uint64(previous.Horizon.Time))
		if !timeline.Draws(hash, leastChance+change(previous.Basis.Counts[number], t.Basis.Counts[item])/itemChange) {
			reuse.Keep(int32(item))
		}
	}
	return reuse
}
