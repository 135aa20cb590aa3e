package replay

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fancl/internal/support/best"
)

// halfLifeShares are the half-lives that a trend may have, as shares of the history's events.
var halfLifeShares = []float64{0.1, 0.03, 0.01, 0.003, 0.001, 0.0003}

// Counter is a baseline that lists the items with the most liked events, less
// those that the user has had. It counts each event as it arrives.
type Counter struct {
	like    float32
	repeats bool

	// An event weighs 2^(place/halfLife), so later ones count for more and no
	// count ever has to be lowered. Logarithms keep the sums finite.
	halfLife  float64 // in events
	added     int
	logCounts []float64 // base 2, by item number

	numbers map[string]int32
	ids     []string
	had     map[string][]int32 // by user; empty with repeats
}

// MostPopular returns a baseline to which every liked event counts the same.
func MostPopular(plan Plan) *Counter { return newCounter(plan, math.Inf(1)) }

// Trending returns a baseline to which recent events count most. To be a fair
// comparison on any data, it gets the half-life that does best in a replay of the
// history, which is the events that the plan's first fit sees.
func Trending(ctx context.Context, plan Plan, n int) (*Counter, error) {
	history := plan
	history.Events = plan.Events[:plan.Periods[0].Known]
	history.Periods = history.streamPeriods()

	bestHalfLife, bestNDCG := math.Inf(1), 0.0
	if history.Questions() == 0 {
		return newCounter(plan, bestHalfLife), nil
	}
	for _, share := range halfLifeShares {
		halfLife := share * float64(len(history.Events))
		scores, err := Run(ctx, history, newCounter(history, halfLife), n, nil)
		if err != nil {
			return nil, err
		}
		if scores.NDCG > bestNDCG {
			bestHalfLife, bestNDCG = halfLife, scores.NDCG
		}
	}
	return newCounter(plan, bestHalfLife), nil
}

func newCounter(plan Plan, halfLife float64) *Counter {
	return &Counter{
		like:     plan.Like,
		repeats:  plan.Repeats,
		halfLife: halfLife,
		numbers:  map[string]int32{},
		had:      map[string][]int32{},
	}
}

// Add counts the events.
func (c *Counter) Add(events []Event) error {
	for _, event := range events {
		item := c.number(event.Item)
		if !c.repeats {
			c.had[event.User] = append(c.had[event.User], item)
		}
		if event.Value >= c.like {
			c.logCounts[item] = logSum(c.logCounts[item], float64(c.added)/c.halfLife)
		}
		c.added++
	}
	return nil
}

func (c *Counter) number(id string) int32 {
	item, known := c.numbers[id]
	if !known {
		item = int32(len(c.ids))
		c.numbers[id] = item
		c.ids = append(c.ids, id)
		c.logCounts = append(c.logCounts, math.Inf(-1))
	}
	return item
}

// logSum returns log₂(2ᵃ + 2ᵇ).
func logSum(a, b float64) float64 {
	high, low := max(a, b), min(a, b)
	return high + math.Log2(1+math.Exp2(low-high))
}

// Fit does nothing, as the counts are always current.
func (c *Counter) Fit(context.Context) error { return nil }

// tally is an item and its count.
type tally struct {
	item     int32
	logCount float64
}

// compare sorts the highest count first, and of equal ones the item that came first.
func (a tally) compare(b tally) int {
	return cmp.Or(cmp.Compare(b.logCount, a.logCount), cmp.Compare(a.item, b.item))
}

// List returns the items with the highest counts.
func (c *Counter) List(user string, n int) (list []string) {
	had := slices.Sorted(slices.Values(c.had[user]))
	top := best.NewCollector(n, tally{item: math.MaxInt32, logCount: math.Inf(-1)}, tally.compare)
	floor := top.Floor().logCount
	for item, logCount := range c.logCounts {
		if logCount < floor {
			continue
		}
		_, wasHad := slices.BinarySearch(had, int32(item))
		if !wasHad {
			top.Add(tally{item: int32(item), logCount: logCount})
			floor = top.Floor().logCount
		}
	}
	for _, t := range top.Sorted() {
		list = append(list, c.ids[t.item])
	}
	return list
}
