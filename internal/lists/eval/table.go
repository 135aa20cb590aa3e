package eval

import (
	"cmp"
	"math"
	"slices"

	"fancl/ingest"
	"fancl/internal/history"
	"fancl/internal/support/numbering"
	"fancl/model"
	"fancl/store"
)

// onArrival is the time of an event that has none. It is the latest, as a daemon stamps such an event on arrival.
const onArrival = math.MaxInt64

// firstArrival is the earliest of the times that such events get if they add up.
const firstArrival = onArrival - math.MaxInt32

// Table holds a file's events in memory, by user, for [Split].
type Table struct {
	// Weights make a pair's events add up. They must be set before the first event.
	Weights map[string]store.Weight

	file
	users, items numbering.List
	rows         []userRow // by user number
}

// userRow is one user's events, in the order of the file.
type userRow struct {
	items     []int32
	values    []float32
	times     []int64          // ends with the last rating that has a time, so a file with none costs nothing
	details   []*store.Details // nil unless events add up
	deletions []deletion
}

type deletion struct {
	history.Deletion
	place int // how many of the row's ratings precede it in the file
}

// NewTable returns an empty table for the file at path, which only messages use.
func NewTable(path string) *Table {
	return &Table{file: file{path: path}}
}

// Add takes the file's next events. It keeps none of their memory.
func (t *Table) Add(events []store.Event) { t.each(events, t.add) }

func (r *userRow) time(place int) int64 {
	if place < len(r.times) {
		return r.times[place]
	}
	return onArrival
}

// add takes a rating, or a deletion of a rating or a user.
func (t *Table) add(e *store.Event) {
	const usualRatings = 16
	user := int(t.users.Number(e.User))
	if user == len(t.rows) {
		t.rows = append(t.rows, userRow{
			items:  make([]int32, 0, usualRatings),
			values: make([]float32, 0, usualRatings),
		})
	}
	row, time := &t.rows[user], e.Time
	switch {
	case time != ingest.NoTime:
	case t.Weights != nil: // events that add up need times of their own, as equal ones count once
		time = firstArrival + int64(len(row.items)+len(row.deletions))
	default:
		time = onArrival
	}
	if e.Op == store.OpRate {
		row.addRating(history.Event{Item: t.items.Number(e.Item), Value: e.Rating, Time: time})
		if t.Weights != nil {
			row.details = append(row.details, e.Details)
		}
		return
	}
	d := history.Deletion{Item: history.AllItems, Time: time, Reach: history.Reach(e.Reach)}
	if e.Op == store.OpDelete {
		d.Item = history.ItemKey(t.items.Number(e.Item))
	}
	row.deletions = append(row.deletions, deletion{Deletion: d, place: len(row.items)})
}

func (r *userRow) addRating(event history.Event) {
	if event.Time != onArrival {
		for len(r.times) < len(r.items) {
			r.times = append(r.times, onArrival)
		}
		r.times = append(r.times, event.Time)
	}
	r.items = append(r.items, event.Item)
	r.values = append(r.values, event.Value)
}

// keepCurrent leaves the ratings that a store would hold: each pair's latest or its sum, unless it was deleted.
func (t *Table) keepCurrent() {
	rules := history.Rules{Repeats: history.Replace, Weights: t.Weights}
	if t.Weights != nil {
		rules.Repeats = history.Sum
	}
	resolver := history.NewResolver(rules, len(t.items.IDs))
	for user := range t.rows {
		row := &t.rows[user]
		row.feed(resolver)
		latest, _ := resolver.Take()
		*row = userRow{items: row.items[:0], values: row.values[:0], times: row.times[:0]}
		for _, event := range latest {
			row.addRating(event)
		}
	}
}

// feed gives a resolver the row's ratings and deletions, in the order of the file.
func (r *userRow) feed(resolver *history.Resolver) {
	place := 0
	rateUpTo := func(end int) {
		for ; place < end; place++ {
			event := history.Entry{Event: history.Event{Item: r.items[place], Value: r.values[place], Time: r.time(place)}}
			if r.details != nil {
				event.Details = (*history.Details)(r.details[place])
			}
			resolver.Rate(event)
		}
	}
	for _, d := range r.deletions {
		rateUpTo(d.place)
		resolver.Delete(d.Deletion)
	}
	rateUpTo(len(r.items))
}

// ratings returns the table as a fit takes it, after keepCurrent.
func (t *Table) ratings() model.Ratings {
	ratings := model.Ratings{Users: t.users.IDs, Items: t.items.IDs}
	for _, row := range t.rows {
		ratings.Index = append(ratings.Index, row.items)
		ratings.Values = append(ratings.Values, row.values)
	}
	return ratings
}

// list returns each user's ratings in the order of time, then of the file.
func (t *Table) list() []model.Rating {
	list := make([]model.Rating, 0, t.count())
	var order []int
	for user, row := range t.rows {
		order = order[:0]
		for place := range row.items {
			order = append(order, place)
		}
		if len(row.times) > 0 {
			slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(row.time(a), row.time(b)) })
		}
		for _, place := range order {
			item := t.items.IDs[row.items[place]]
			list = append(list, model.Rating{User: t.users.IDs[user], Item: item, Value: row.values[place]})
		}
	}
	return list
}

// count returns the number of ratings.
func (t *Table) count() (count int) {
	for _, row := range t.rows {
		count += len(row.items)
	}
	return count
}

// countPairsIn returns how many of t's ratings are of pairs that other has rated too.
func (t *Table) countPairsIn(other *Table) (count int) {
	// The items that other lacks all get one further number, which nobody has rated.
	lacking := int32(len(other.items.IDs))
	lastRater := slices.Repeat([]int{-1}, int(lacking)+1) // a user of t, by other's item number
	otherItems := slices.Repeat([]int32{lacking}, len(t.items.IDs))
	for item, id := range t.items.IDs {
		otherItem, ok := other.items.Numbers[id]
		if ok {
			otherItems[item] = otherItem
		}
	}
	for user, row := range t.rows {
		otherUser, known := other.users.Numbers[t.users.IDs[user]]
		if !known {
			continue
		}
		for _, item := range other.rows[otherUser].items {
			lastRater[item] = user
		}
		for _, item := range row.items {
			if lastRater[otherItems[item]] == user {
				count++
			}
		}
	}
	return count
}

// latestTime returns the time of the latest rating that has one.
func (t *Table) latestTime() (latest int64, found bool) {
	for _, row := range t.rows {
		for _, time := range row.times {
			if time < firstArrival && (!found || time > latest) {
				latest, found = time, true
			}
		}
	}
	return latest, found
}

// countBefore returns how many ratings are dated before a time.
func (t *Table) countBefore(limit int64) (count int) {
	for _, row := range t.rows {
		for _, time := range row.times {
			if time < limit {
				count++
			}
		}
	}
	return count
}
