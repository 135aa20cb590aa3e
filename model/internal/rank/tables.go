package rank

import (
	"fancl/internal/support/best"
	"fancl/model/internal/itemset"
)

// The columns of tableScores.
const (
	tableTogether = iota
	tableLately   // Together, with the latest events counting most
	tableClosest  // Together's score from the one event that gives the highest
	tableNearby
	tableNext
	tableSoon
	tableColumnCount
)

// tableScores are what the item tables say about one item, for one user.
type tableScores [tableColumnCount]float32

var tableColumns = [personalSources]int{Together: tableTogether, Nearby: tableNearby, Next: tableNext, Soon: tableSoon}

// tableSums has one user's tableScores for every item. It costs only what the user's seeds touch.
type tableSums struct {
	items  itemset.Set
	scores []tableScores // by number in items; the first is all zeros, for the other items
	sieve  *sieve        // if not nil, only the items that pass it are summed
}

// reserve makes room for so many more touched items of a catalogue.
func (t *tableSums) reserve(items, touched int) {
	t.items.Reserve(touched)
	if need := min(items, len(t.items.Items())+touched) + 1; len(t.scores) < need {
		t.scores = append(t.scores, make([]tableScores, need-len(t.scores))...)
	}
}

func (t *tableSums) touch(item int32) *tableScores { return &t.scores[t.items.Add(item)] }

// of takes any item.
func (t *tableSums) of(item int32) *tableScores { return &t.scores[t.items.Number(item)] }

func (t *tableSums) addSeeds(s *Sources, seeds []seed) {
	t.reserve(len(s.Counts), 0)
	for _, seed := range seeds {
		together, follows := s.Tables.Together.Row(seed.item), s.Tables.Follows.Row(seed.item)
		t.reserve(len(s.Counts), len(together)+len(follows))
		for _, neighbor := range t.sieve.sift(together) {
			scores := t.touch(neighbor.Item)
			scores[tableTogether] += seed.weights[tableTogether] * neighbor.Score
			scores[tableLately] += seed.weights[tableLately] * neighbor.Score
			scores[tableClosest] = maxPositive(scores[tableClosest], neighbor.Score)
		}
		if seed.weights[tableSoon] == 0 {
			continue
		}
		for _, neighbor := range t.sieve.sift(follows) {
			scores := t.touch(neighbor.Item)
			scores[tableNext] += seed.weights[tableNext] * neighbor.Score
			scores[tableSoon] += seed.weights[tableSoon] * neighbor.Score
		}
	}
}

func (t *tableSums) addNearby(s *Sources, seeds []seed) {
	for _, seed := range seeds {
		row := s.Tables.Together.Row(seed.item)
		t.reserve(len(s.Counts), len(row))
		for _, neighbor := range t.sieve.sift(row) {
			t.touch(neighbor.Item)[tableNearby] += seed.weights[tableNearby] * neighbor.Score
		}
	}
}

// top returns the n best items of a column that skip does not reject. They live in c.
func (t *tableSums) top(c *best.Collector[best.Entry], column, n int, skip func(int32) bool) []best.Entry {
	best.ResetEntries(c, n)
	scores := t.scores[:len(t.items.Items())]
	for place, item := range t.items.Items() {
		if score := scores[place][column]; score >= c.Floor().Score() && !skip(item) {
			c.Add(best.NewEntry(item, score))
		}
	}
	return c.Sorted()
}

// reset empties t, which is likely to come to hold so many items.
func (t *tableSums) reset(items int) {
	clear(t.scores[:min(len(t.scores), len(t.items.Items()))])
	t.items.Reset(items)
}
