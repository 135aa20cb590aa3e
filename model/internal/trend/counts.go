package trend

import (
	"cmp"
	"math"
	"slices"

	"fancl/internal/support/best"
	"fancl/model/internal/itemset"
)

// Counts are the decayed counts of all items at one half-life, by forward decay:
// later events get ever larger weights, so that adding one changes no other count.
type Counts struct {
	halfLife   float64
	itemHashes []uint64
	sums       []sum        // by item, or by its number in numbers
	numbers    *itemset.Set // nil unless few of the items are counted
	counted    []int32      // the items whose sum is not zero
	total      float64
	unit       float64 // what an event of the latest instant weighs
	instant    int64
	instantSum float64 // of the events' own weights at that instant
	leaders    []int32 // the items with the highest counts, the highest first
}

// sum is the weight of all of an item's events, and of those that did not come from strangers.
type sum struct{ all, known float32 }

// keptLeaders is enough for most users to find a few dozen that they have not had.
const keptLeaders = 384

func newCounts(halfLife float64, itemHashes []uint64) *Counts {
	return &Counts{
		halfLife:   halfLife,
		itemHashes: itemHashes,
		sums:       make([]sum, len(itemHashes)),
		unit:       1,
	}
}

// countsOf returns the counts of some events, to which no more may be added.
func countsOf(events []Event, halfLife float64, itemHashes []uint64) *Counts {
	const itemsPerEvent = 8 // from which on a table of the counted items is smaller than an array of all
	c := &Counts{halfLife: halfLife, itemHashes: itemHashes, unit: 1}
	if itemsPerEvent*len(events) < len(itemHashes) {
		c.numbers = new(itemset.Set)
		c.numbers.Reset(len(events))
		c.sums = make([]sum, len(events)+1)
	} else {
		c.sums = make([]sum, len(itemHashes))
	}
	c.add(events)
	return c
}

func (c *Counts) sumsOf(item int32) sum {
	if c.numbers != nil {
		item = c.numbers.Number(item)
	}
	return c.sums[item]
}

func (c *Counts) sum(item int32) float32 { return c.sumsOf(item).all }

func (c *Counts) sumToChange(item int32) *sum {
	if c.numbers != nil {
		item = c.numbers.Add(item)
	}
	return &c.sums[item]
}

// add counts events, which must be in order and follow those counted before.
func (c *Counts) add(events []Event) {
	for _, event := range events {
		if event.Key.Time != c.instant {
			c.nextInstant(event.Key.Time)
		}
		sum := c.sumToChange(event.Item)
		if sum.all == 0 && event.Weight > 0 {
			c.counted = append(c.counted, event.Item)
		}
		weight := float64(event.Weight) * c.unit
		sum.all += float32(weight)
		sum.known += float32(float64(event.knownWeight()) * c.unit)
		c.total += weight
		c.instantSum += float64(event.Weight)
	}
	if len(events) >= len(c.counted) {
		c.leaders = c.sorted(keptLeaders, nil)
	} else {
		c.promote(events)
	}
}

func (c *Counts) nextInstant(time int64) {
	const largestUnit, largestStep = 1e20, 40 // these leave a float32 room for the sums
	c.unit *= exp2(min(c.instantSum/c.halfLife, largestStep))
	if c.unit > largestUnit {
		c.rescale()
	}
	c.instant = time
	c.instantSum = 0
}

// exp2 is quick for the small steps that nearly all are.
func exp2(x float64) float64 {
	if x > 0.05 {
		return math.Exp2(x)
	}
	x *= math.Ln2
	return 1 + x*(1+x/2)
}

// rescale brings the unit back to 1, and forgets the items that have faded.
func (c *Counts) rescale() {
	const faded = 1e-12
	for _, item := range c.counted {
		s := c.sumToChange(item)
		s.all /= float32(c.unit)
		s.known /= float32(c.unit)
		if s.all < faded {
			*s = sum{}
		}
	}
	isZero := func(item int32) bool { return c.sum(item) == 0 }
	c.counted = slices.DeleteFunc(c.counted, isZero)
	c.leaders = slices.DeleteFunc(c.leaders, isZero)
	c.total /= c.unit
	c.unit = 1
}

// Share returns an item's share of the events.
func (c *Counts) Share(item int32) float32 {
	if int(item) >= len(c.itemHashes) || c.total == 0 {
		return 0
	}
	return c.sum(item) / float32(c.total)
}

// BackedShare is Share, but strangers can at most double what other users have given an item.
// So they add to a trend, and cannot start one.
func (c *Counts) BackedShare(item int32) float32 {
	if int(item) >= len(c.itemHashes) || c.total == 0 {
		return 0
	}
	s := c.sumsOf(item)
	return min(s.all, 2*s.known) / float32(c.total)
}

// Total returns how many events of the latest instant all events are worth. It is
// no more than a steady stream would give, however large that instant is.
func (c *Counts) Total() float32 { return float32(min(c.total/c.unit, c.halfLife/math.Ln2)) }

// Count returns an item's share of Total.
func (c *Counts) Count(item int32) float32 { return c.Share(item) * c.Total() }

// promote brings the leaders up to date after some events. Only the items of those have risen.
func (c *Counts) promote(events []Event) {
	for i := 1; i < len(c.leaders); i++ {
		if item := c.leaders[i]; c.sum(item) >= c.sum(c.leaders[i-1]) {
			place, _ := slices.BinarySearchFunc(c.leaders[:i], item, c.compare)
			copy(c.leaders[place+1:], c.leaders[place:i])
			c.leaders[place] = item
		}
	}
	for _, event := range events {
		sum := c.sum(event.Item)
		if sum == 0 || len(c.leaders) == keptLeaders && sum < c.sum(c.leaders[keptLeaders-1]) {
			continue
		}
		place, _ := slices.BinarySearchFunc(c.leaders, event.Item, c.compare)
		if !slices.Contains(c.leaders[place:], event.Item) {
			c.leaders = slices.Insert(c.leaders, place, event.Item)
			c.leaders = c.leaders[:min(len(c.leaders), keptLeaders)]
		}
	}
}

// compare breaks ties by hash, since replicas may number new items differently.
func (c *Counts) compare(a, b int32) int {
	if c.sum(a) != c.sum(b) {
		return cmp.Compare(c.sum(b), c.sum(a))
	}
	return cmp.Compare(c.itemHashes[a], c.itemHashes[b])
}

// sorted returns the n items with the highest counts that skip, which may be nil, does not reject.
func (c *Counts) sorted(n int, skip func(int32) bool) []int32 {
	room := 3 * n
	entries := make([]best.Entry, 0, min(room, len(c.counted)))
	var floor float32 // n items have at least this
	for _, item := range c.counted {
		if c.sum(item) < floor || skip != nil && skip(item) {
			continue
		}
		entries = append(entries, best.NewEntry(item, c.sum(item)))
		if len(entries) == room && n > 0 {
			entries = best.SelectWithTies(entries, n)
			floor = slices.Min(entries).Score()
			room = max(room, 2*len(entries))
		}
	}
	items := best.Items(best.SelectWithTies(entries, n))
	slices.SortFunc(items, c.compare)
	return items[:min(n, len(items))]
}

// Top returns up to n items that skip does not reject, by falling count.
func (c *Counts) Top(n int, skip func(int32) bool) []int32 {
	top := best.FirstAllowed(c.leaders, n, skip)
	if len(top) == n || len(c.leaders) == len(c.counted) {
		return top
	}
	return c.sorted(n, skip)
}
