package eval

import (
	"cmp"
	"math"
	"slices"

	"fancl/ingest"
	"fancl/model"
	"fancl/store"
)

// onArrival is the time of an event that has none. It is the latest, as a daemon stamps such an event on arrival.
const onArrival = math.MaxInt64

// Table holds a file's events in memory, by user, for [Split].
type Table struct {
	file
	users, items *idList
	rows         []userRow // by user number
}

// userRow is one user's events, in the order of the file.
type userRow struct {
	items     []int32
	values    []float32
	times     []int64 // ends with the last rating that has a time, so a file with none costs nothing
	deletions []deletion
}

// deletion removes the ratings before it: of one item, or all of the user's.
type deletion struct {
	item      int32
	wholeUser bool
	time      int64
	place     int // how many of the row's ratings precede it in the file
}

// NewTable returns an empty table for the file at path, which only messages use.
func NewTable(path string) *Table {
	return &Table{file: file{path: path}, users: newIDList(), items: newIDList()}
}

// Add takes the file's next events. It keeps none of their memory.
func (t *Table) Add(events []store.Event) { t.each(events, t.add) }

func (r *userRow) time(place int) int64 {
	if place < len(r.times) {
		return r.times[place]
	}
	return onArrival
}

// deletedBy reports whether a rating is earlier than d: by time, then in the file.
func (r *userRow) deletedBy(d deletion, place int) bool {
	return cmp.Or(cmp.Compare(r.time(place), d.time), cmp.Compare(place, d.place)) < 0
}

// add takes a rating or a deletion.
func (t *Table) add(e *store.Event) {
	const usualRatings = 16
	user := int(t.users.number(e.User))
	if user == len(t.rows) {
		t.rows = append(t.rows, userRow{
			items:  make([]int32, 0, usualRatings),
			values: make([]float32, 0, usualRatings),
		})
	}
	row := &t.rows[user]
	if e.Op != store.OpRate {
		row.deletions = append(row.deletions, t.newDeletion(e, len(row.items)))
		return
	}
	if e.Time != ingest.NoTime {
		for len(row.times) < len(row.items) {
			row.times = append(row.times, onArrival)
		}
		row.times = append(row.times, e.Time)
	}
	row.items = append(row.items, t.items.number(e.Item))
	row.values = append(row.values, e.Rating)
}

func (t *Table) newDeletion(e *store.Event, place int) deletion {
	d := deletion{wholeUser: e.Op == store.OpDeleteUser, time: e.Time, place: place}
	if !d.wholeUser {
		d.item = t.items.number(e.Item)
	}
	if e.Time == ingest.NoTime {
		d.time = onArrival
	}
	return d
}

// keepCurrent leaves the ratings that a store would hold: each pair's latest, unless it was deleted.
func (t *Table) keepCurrent() {
	latest := slices.Repeat([]int{noPlace}, len(t.items.ids))
	for user := range t.rows {
		t.rows[user].keepCurrent(latest)
	}
}

const noPlace = -1

// keepCurrent does so for one user. latest is scratch space for the place of each item's current
// rating. Every entry of it is noPlace before the call, and again after it.
func (r *userRow) keepCurrent(latest []int) {
	for place, item := range r.items {
		if latest[item] == noPlace || r.time(place) >= r.time(latest[item]) {
			latest[item] = place
		}
	}
	erasure := deletion{time: math.MinInt64} // the latest deletion of the whole user
	for _, d := range r.deletions {
		switch {
		case d.wholeUser && d.time >= erasure.time:
			erasure = d
		case !d.wholeUser && latest[d.item] != noPlace && r.deletedBy(d, latest[d.item]):
			latest[d.item] = noPlace
		}
	}

	kept := userRow{items: r.items[:0], values: r.values[:0], times: r.times[:0]}
	for place, item := range r.items {
		if latest[item] != place {
			continue
		}
		latest[item] = noPlace
		if r.deletedBy(erasure, place) {
			continue
		}
		kept.items = append(kept.items, item)
		kept.values = append(kept.values, r.values[place])
		if place < len(r.times) {
			kept.times = append(kept.times, r.times[place])
		}
	}
	*r = kept
}

// ratings returns the table as a fit takes it, after keepCurrent.
func (t *Table) ratings() model.Ratings {
	ratings := model.Ratings{Users: t.users.ids, Items: t.items.ids}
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
			item := t.items.ids[row.items[place]]
			list = append(list, model.Rating{User: t.users.ids[user], Item: item, Value: row.values[place]})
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
	lacking := int32(len(other.items.ids))
	lastRater := slices.Repeat([]int{-1}, int(lacking)+1) // a user of t, by other's item number
	otherItems := slices.Repeat([]int32{lacking}, len(t.items.ids))
	for item, id := range t.items.ids {
		if otherItem, ok := other.items.numbers[id]; ok {
			otherItems[item] = otherItem
		}
	}
	for user, row := range t.rows {
		otherUser, known := other.users.numbers[t.users.ids[user]]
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
			if time != onArrival && (!found || time > latest) {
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
