package trend

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"fancl/internal/support/best"
	"fancl/model/internal/itemset"
	"fancl/model/internal/neighbors"
)

// These were chosen on Globo and Amazon Beauty, where they matter little within a factor of two.
const (
	// So many of an item's latest events are enough to find what follows it, and what goes with it.
	followsOccurrences  = 200
	togetherOccurrences = 48
	// togetherReach is how many of a user's events on either side of one go with it.
	togetherReach = 5
	// keptNeighbors is the length of a row.
	keptNeighbors = 48
	// priorPairs go nowhere, so that a few pairs give low scores.
	priorPairs = 15
)

// followsWeights are those of a user's next events.
var followsWeights = []float32{1, 0.4, 0.16}

// Pairs says which items the same users took among the latest events. It holds only those events, each linked
// to its user's next and previous one and to its item's previous one, and finds an item's neighbours when asked.
// It is safe for concurrent use, once no more events are added.
type Pairs struct {
	span     int     // only so many of the latest events count
	halfLife float32 // of a pair's weight, in events

	events []linked
	users  itemset.Set

	// The places of the latest events, or -1.
	latestOfUser []int32 // by number in users
	latestOfItem []int32

	rows []atomic.Pointer[Row] // by item, once it was asked for; nil while events may still be added
}

// linked is an event with the places of three others, or -1.
type linked struct {
	item           int32
	weight         float32
	previous, next int32 // of the same user
	sameItem       int32 // the previous one
}

func newPairs(pace Pace, catalog int) *Pairs {
	p := &Pairs{
		span:         pace.Events(Long),
		halfLife:     float32(pace.HalfLife(Long)),
		latestOfUser: []int32{-1},
		latestOfItem: slices.Repeat([]int32{-1}, catalog),
	}
	p.users.Reset(0)
	return p
}

// pairsOf returns the pairs of some events, to which no more may be added.
func pairsOf(events []Event, pace Pace, catalog int) *Pairs {
	p := newPairs(pace, catalog)
	p.add(events)
	p.rows = make([]atomic.Pointer[Row], catalog)
	return p
}

// add takes events that are in order, and follow those added before.
func (p *Pairs) add(events []Event) {
	const usualEventsPerUser = 4
	p.events = slices.Grow(p.events, len(events))
	p.users.Reserve(len(events) / usualEventsPerUser)
	for _, event := range events {
		p.users.Reserve(1)
		user := p.users.Add(event.User)
		if int(user) == len(p.latestOfUser) {
			p.latestOfUser = append(p.latestOfUser, -1)
		}
		place, previous := int32(len(p.events)), p.latestOfUser[user]
		if previous >= 0 {
			p.events[previous].next = place
		}
		p.events = append(p.events, linked{
			item:     event.Item,
			weight:   event.Weight,
			previous: previous,
			next:     -1,
			sameItem: p.latestOfItem[event.Item],
		})
		p.latestOfUser[user] = place
		p.latestOfItem[event.Item] = place
	}
}

// Catalog returns a number that all items in the rows are below.
func (p *Pairs) Catalog() int { return len(p.latestOfItem) }

// latest returns the place of an item's latest event, or -1. The item may be newer than p.
func (p *Pairs) latest(item int32) int32 {
	if item < 0 || int(item) >= len(p.latestOfItem) {
		return -1
	}
	return p.latestOfItem[item]
}

// Before returns what each of an item's latest takers had just before it, if anything. It reads at most so many takers.
func (p *Pairs) Before(item int32, takers int) (items []int32) {
	for at := p.latest(item); at >= 0 && takers > 0; at = p.events[at].sameItem {
		takers--
		if previous := p.events[at].previous; previous >= 0 {
			items = append(items, p.events[previous].item)
		}
	}
	return items
}

// Paired returns how many of an item's events, up to a limit, come from a user who has another.
func (p *Pairs) Paired(item int32, limit int) (events int) {
	at := p.latest(item)
	for read := 0; at >= 0 && read < followsOccurrences && events < limit; read++ {
		event := p.events[at]
		if event.previous >= 0 || event.next >= 0 {
			events++
		}
		at = event.sameItem
	}
	return events
}

// Row is an item's neighbours, in no order. A score is about the share of the item's pairs that the neighbour has.
type Row struct {
	Follows  []neighbors.Neighbor // taken soon after the item
	Together []neighbors.Neighbor // taken before or after it
}

var noRow Row

// Row returns an item's neighbours, which must not be changed.
func (p *Pairs) Row(item int32) *Row {
	latest := p.latest(item)
	if latest < 0 {
		return &noRow
	}
	if p.rows == nil {
		return p.count(latest)
	}
	row := p.rows[item].Load()
	if row == nil {
		row = p.count(latest)
		p.rows[item].Store(row)
	}
	return row
}

// count adds up the pairs of an event and of the earlier ones of its item. A pair weighs as the later of its events.
func (p *Pairs) count(latest int32) *Row {
	c := counterPool.Get().(*counter)
	defer counterPool.Put(c)
	c.follows = c.follows[:0]
	c.together = c.together[:0]
	first := int32(max(0, len(p.events)-p.span))
	at := latest
	for occurrence := 0; occurrence < followsOccurrences && at >= first; occurrence++ {
		event := &p.events[at]
		recency := p.recency(at)
		c.follows = p.appendFollows(c.follows, event, recency)
		if occurrence < togetherOccurrences {
			c.together = p.appendTogether(c.together, event, recency, first)
		}
		at = event.sameItem
	}
	item := p.events[latest].item
	return &Row{Follows: c.best(c.follows, item, p.Catalog()), Together: c.best(c.together, item, p.Catalog())}
}

// recency is 1 for the latest event, and about halves with each half-life. It is drawn straight between the halvings.
func (p *Pairs) recency(at int32) float32 {
	const mantissa, exponentBias = 1 << 23, 127
	halvings := float32(len(p.events)-int(at)) / p.halfLife
	return math.Float32frombits(uint32((exponentBias - halvings) * mantissa))
}

func (p *Pairs) appendFollows(pairs []neighbors.Neighbor, event *linked, recency float32) []neighbors.Neighbor {
	for _, weight := range followsWeights {
		if event.next < 0 {
			break
		}
		event = &p.events[event.next]
		pairs = append(pairs, neighbors.Neighbor{Item: event.item, Score: recency * weight * event.weight})
	}
	return pairs
}

// appendTogether reads no event before first.
func (p *Pairs) appendTogether(pairs []neighbors.Neighbor, event *linked, recency float32, first int32) []neighbors.Neighbor {
	later, earlier := event.next, event.previous
	for range togetherReach {
		if later >= 0 {
			other := &p.events[later]
			pairs = append(pairs, neighbors.Neighbor{Item: other.item, Score: recency * other.weight})
			later = other.next
		}
		if earlier >= first {
			other := &p.events[earlier]
			pairs = append(pairs, neighbors.Neighbor{Item: other.item, Score: recency * event.weight})
			earlier = other.previous
		}
	}
	return pairs
}

// counter has the buffers in which one row is counted.
type counter struct {
	follows, together []neighbors.Neighbor // one for each pair, so an item may come many times

	items   neighbors.Numbering
	sums    []float32 // by number in items
	entries []best.Entry
}

var counterPool = sync.Pool{New: func() any { return new(counter) }}

// best returns the items whose pairs with an item add up to most. Ties go to the one that was
// met first, and not to the lower item, since replicas may number new items differently.
func (c *counter) best(pairs []neighbors.Neighbor, item int32, catalog int) []neighbors.Neighbor {
	c.items.Reset(catalog)
	own := c.items.Add(item)
	c.items.AddRow(pairs)
	items := c.items.Items()
	c.sums = append(c.sums[:0], make([]float32, len(items))...)
	for _, pair := range pairs {
		c.sums[c.items.Number(pair.Item)] += pair.Score
	}

	entries, total := c.entries[:0], float32(priorPairs)
	for number := own + 1; int(number) < len(items); number++ {
		total += c.sums[number]
		entries = append(entries, best.NewEntry(number, c.sums[number]))
	}
	c.entries = entries
	kept := best.Select(entries, keptNeighbors)
	row := make([]neighbors.Neighbor, len(kept))
	for i, entry := range kept {
		row[i] = neighbors.Neighbor{Item: items[entry.Item()], Score: entry.Score() / total}
	}
	return row
}
