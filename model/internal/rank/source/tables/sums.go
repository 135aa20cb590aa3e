package tables

import (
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
	included neighbors.Numbering
	columns  []columns // by number in included; the first stays zero

	// complete is the reading, if any, whose sums of all items s holds. A user who has just
	// been read is ranked next, and most often gets the same sums from the pool.
	complete *reading

	collector best.Collector[best.Entry]
	fetched   int32 // only keeps the compiler from dropping the reads of prefetch
}

var sumsPool = sync.Pool{New: func() any { return new(sums) }}

// start empties s, and includes some items, which may be new ones.
func (s *sums) start(u *reading, items []int32) {
	s.complete = nil
	s.included.Reset(len(u.basis.Counts))
	for _, item := range items {
		if u.basis.Knows(item) {
			s.included.Add(item)
		}
	}
	s.columns = append(s.columns[:0], make([]columns, len(s.included.Items()))...)
}

// includeRow includes all of a row's items, and returns the row.
func (s *sums) includeRow(row []neighbors.Neighbor) []neighbors.Neighbor {
	s.included.AddRow(row)
	s.columns = append(s.columns, make([]columns, len(s.included.Items())-len(s.columns))...)
	return row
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
		s.sum(u, items, s.included.Numbered)
	}
}

// admit returns the part of a row that is to be added up, all of whose items are then included.
type admit func(row []neighbors.Neighbor) []neighbors.Neighbor

func (s *sums) sum(u *reading, items []int32, admit admit) {
	s.start(u, items)
	s.prefetch(u)
	for _, seed := range u.latest {
		for _, neighbor := range admit(u.Together.Row(seed.item)) {
			sums := s.of(neighbor.Item)
			sums[featureTogether] += seed.weights[featureTogether] * neighbor.Score
			sums[featureLately] += seed.weights[featureLately] * neighbor.Score
			sums[featureClosest] = source.Larger(sums[featureClosest], neighbor.Score)
		}
		if seed.weights[featureSoon] == 0 {
			continue
		}
		for _, neighbor := range admit(u.Follows.Row(seed.item)) {
			sums := s.of(neighbor.Item)
			sums[featureNext] += seed.weights[featureNext] * neighbor.Score
			sums[featureSoon] += seed.weights[featureSoon] * neighbor.Score
		}
	}
	s.addNearby(u, admit)
}

func (s *sums) addNearby(u *reading, admit admit) {
	for _, seed := range u.nearby {
		for _, neighbor := range admit(u.Together.Row(seed.item)) {
			s.of(neighbor.Item)[featureNearby] += seed.weights[featureNearby] * neighbor.Score
		}
	}
}

// prefetch reads each cache line of the seeds' rows. The sums would wait for one line after another, while these reads overlap.
func (s *sums) prefetch(u *reading) {
	const perLine = 8
	var fetched int32
	fetch := func(row []neighbors.Neighbor) {
		for i := 0; i < len(row); i += perLine {
			fetched += row[i].Item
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
	s.fetched = fetched
}

// of takes any item.
func (s *sums) of(item int32) *columns { return &s.columns[s.included.Number(item)] }

// top returns the n best items of a column that skip does not reject. They last until the next call.
func (s *sums) top(column, n int, skip func(int32) bool) []best.Entry {
	c := &s.collector
	best.ResetEntries(c, n)
	for number, item := range s.included.Items() {
		sum := s.columns[number][column]
		if sum >= c.Floor().Score() && !skip(item) {
			c.Add(best.NewEntry(item, sum))
		}
	}
	return c.Sorted()
}
