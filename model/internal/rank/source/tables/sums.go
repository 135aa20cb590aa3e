package tables

import (
	"slices"
	"sync"

	"fancl/internal/support/best"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/rank/source"
)

// columns are what the tables say about one item, for one user.
type columns [columnCount]float32

// sums adds up the rows of one user's seeds, for the items that have been included.
// It costs only what the seeds touch, however large the catalog is.
type sums struct {
	numbers []int32   // by item: its place in items, or 0 if it is not included
	items   []int32   // the first stands for all that are not included
	columns []columns // as items; the first stays zero

	// complete is the reading, if any, whose sums of all items s holds. A user who has just
	// been read is ranked next, and most often gets the same sums from the pool.
	complete *reading

	kept      [neighbors.Kept + 1]neighbors.Neighbor
	collector best.Collector[best.Entry]
	fetched   int32 // only keeps the compiler from dropping the reads of prefetch
}

var sumsPool = sync.Pool{New: func() any { return &sums{items: []int32{-1}} }}

// start empties s, and includes some items, which may be new ones.
func (s *sums) start(u *reading, items []int32) {
	for _, item := range s.items[1:] {
		s.numbers[item] = 0
	}
	if len(s.numbers) < len(u.basis.Counts) {
		s.numbers = make([]int32, len(u.basis.Counts))
	}
	s.complete = nil
	s.items = s.items[:1]
	for _, item := range items {
		if u.basis.Knows(item) && s.numbers[item] == 0 {
			s.numbers[item] = int32(len(s.items))
			s.items = append(s.items, item)
		}
	}
	s.columns = append(s.columns[:0], make([]columns, len(s.items))...)
}

// includeRow includes all of a row's items, and returns the row.
// Like included, it has no branch on each item, as that would often be mispredicted.
func (s *sums) includeRow(row []neighbors.Neighbor) []neighbors.Neighbor {
	count := int32(len(s.items))
	items := slices.Grow(s.items, len(row)+1)[:len(s.items)+len(row)+1]
	for _, neighbor := range row {
		number := s.numbers[neighbor.Item]
		isNew := 1 - min(number, 1)
		s.numbers[neighbor.Item] = number + isNew*count
		items[count] = neighbor.Item
		count += isNew
	}
	s.items = items[:count]
	s.columns = append(s.columns, make([]columns, len(s.items)-len(s.columns))...)
	return row
}

// included returns those of a row's neighbours that are included. They last until the next call.
func (s *sums) included(row []neighbors.Neighbor) []neighbors.Neighbor {
	count := int32(0)
	for _, neighbor := range row {
		s.kept[count] = neighbor
		count += min(s.numbers[neighbor.Item], 1)
	}
	return s.kept[:count]
}

// sumAll leaves the user's sums of every item in s.
func (s *sums) sumAll(u *reading) {
	if s.complete != u {
		s.sum(u, nil, s.includeRow)
		s.complete = u
	}
}

// sumFor leaves the user's sums of at least the given items in s.
func (s *sums) sumFor(u *reading, items []int32) {
	if s.complete != u {
		s.sum(u, items, s.included)
	}
}

// admit returns the part of a row that is to be added up, all of whose items are then included.
type admit func(row []neighbors.Neighbor) []neighbors.Neighbor

func (s *sums) sum(u *reading, items []int32, admit admit) {
	s.start(u, items)
	s.prefetch(u)
	for _, seed := range u.latest {
		for _, neighbor := range admit(u.Together.Row(seed.item)) {
			sums := &s.columns[s.numbers[neighbor.Item]]
			sums[featureTogether] += seed.weights[featureTogether] * neighbor.Score
			sums[featureLately] += seed.weights[featureLately] * neighbor.Score
			sums[featureClosest] = source.Larger(sums[featureClosest], neighbor.Score)
		}
		if seed.weights[featureSoon] == 0 {
			continue
		}
		for _, neighbor := range admit(u.Follows.Row(seed.item)) {
			sums := &s.columns[s.numbers[neighbor.Item]]
			sums[featureNext] += seed.weights[featureNext] * neighbor.Score
			sums[featureSoon] += seed.weights[featureSoon] * neighbor.Score
		}
	}
	s.addNearby(u, admit)
}

func (s *sums) addNearby(u *reading, admit admit) {
	for _, seed := range u.nearby {
		for _, neighbor := range admit(u.Together.Row(seed.item)) {
			s.columns[s.numbers[neighbor.Item]][featureNearby] += seed.weights[featureNearby] * neighbor.Score
		}
	}
}

// prefetch reads each cache line of the seeds' rows. The sums would wait for one line after another, while these reads overlap.
func (s *sums) prefetch(u *reading) {
	const perLine = 8
	fetch := func(row []neighbors.Neighbor) {
		for i := 0; i < len(row); i += perLine {
			s.fetched += row[i].Item
		}
	}
	for i := range u.latest {
		fetch(u.Together.Row(u.latest[i].item))
		if u.latest[i].weights[featureSoon] != 0 {
			fetch(u.Follows.Row(u.latest[i].item))
		}
	}
	for i := range u.nearby {
		fetch(u.Together.Row(u.nearby[i].item))
	}
}

// of takes any item.
func (s *sums) of(item int32) *columns {
	if int(item) >= len(s.numbers) {
		return &s.columns[0]
	}
	return &s.columns[s.numbers[item]]
}

// top returns the n best items of a column that skip does not reject. They last until the next call.
func (s *sums) top(column, n int, skip func(int32) bool) []best.Entry {
	c := &s.collector
	best.ResetEntries(c, n)
	for place, item := range s.items {
		sum := s.columns[place][column]
		if sum >= c.Floor().Score() && !skip(item) {
			c.Add(best.NewEntry(item, sum))
		}
	}
	return c.Sorted()
}
