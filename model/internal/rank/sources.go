// Package rank orders a user's list. Several sources each propose a few dozen
// items, and a small network, learned from the store's own events, orders that pool.
package rank

import (
	"fancl/model/internal/neighbors"
	"fancl/model/internal/trend"
)

// Source is one way to find candidates.
type Source int

// The sources. Those before Burst depend on the user alone.
const (
	Interest Source = iota // the interest model, on the whole history
	Latest                 // the same, on the last few events
	Recent                 // and on the last few dozen
	Together               // items that go with the history
	Nearby                 // items that go with the best of those
	Next                   // items that follow the last event or two
	Soon                   // and the last dozen
	Own                    // what the user had before
	Burst                  // the trend's three spans
	Trend
	Season
	Popular // counts at the last run
	sourceCount

	personalSources = Burst
)

// quotas is how many items each source proposes.
var quotas = [sourceCount]int{
	Interest: 80,
	Latest:   20,
	Recent:   40,
	Together: 80,
	Nearby:   20,
	Next:     30,
	Soon:     50,
	Own:      300,
	Burst:    20,
	Trend:    40,
	Season:   40,
	Popular:  20,
}

// needsOrder reports whether a source means nothing where times carry no order.
func (s Source) needsOrder() bool {
	return s != Interest && s != Together && s != Nearby && s != Own && s != Popular
}

// span is defined for Burst, Trend and Season.
func (s Source) span() trend.Span { return trend.Span(s - Burst) }

// Kind is what the events were like when the network was learned. Features that it rules out are silent.
type Kind struct {
	Ordered bool // their times carried an order
	Repeats bool // users came back to items
}

// Sources are what one run has learned from the events, besides the network.
// Items from len(Counts) on are new since that run.
type Sources struct {
	Kind
	Tables neighbors.Tables
	Counts []float32 // of each item's events, by their pulls
	Ages   []float32 // the share of all events that came after an item's first
	Pace   trend.Pace

	factors    factors
	popular    []int32 // by falling count
	total      float32 // of Counts
	traits     []traits
	meanLength float32 // of the items' interest vectors
}

// traits are the features of an item that hold from run to run.
type traits struct {
	count, age, length float32
}

func (s *Sources) knows(item int32) bool { return int(item) < len(s.Counts) }

func (s *Sources) hasRatings() bool { return !s.factors.catalog.Scale.Implicit }

func (s *Sources) uses(source Source) bool { return s.Ordered || !source.needsOrder() }

// traitsOf takes new items too.
func (s *Sources) traitsOf(item int32) traits { return s.traits[min(int(item), len(s.Counts))] }

// usualShare returns an item's share of the events at the last run.
func (s *Sources) usualShare(item int32) float32 {
	if !s.knows(item) {
		return 0
	}
	return s.Counts[item] / (s.total + tiny)
}
