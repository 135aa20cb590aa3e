package rank

import "fancl/model/internal/best"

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
	places []int32 // by item: where its scores are, or 0
	items  []int32
	scores []tableScores // the first is all zeros, for the items that have no place
	sieve  *sieve        // if not nil, only the items that pass it are summed
}

// reserve makes room for a catalogue, and for so many more touched items.
func (t *tableSums) reserve(items, touched int) {
	if len(t.places) < items {
		t.places = append(t.places, make([]int32, items-len(t.places))...)
	}
	if len(t.items) == 0 {
		t.items = append(t.items, 0)
	}
	if need := min(items, len(t.items)+touched) + 1; len(t.scores) < need {
		t.scores = append(t.scores, make([]tableScores, need-len(t.scores))...)
	}
}

func (t *tableSums) touch(item int32) *tableScores {
	place := t.places[item]
	if place == 0 {
		place = int32(len(t.items))
		t.places[item] = place
		t.items = append(t.items, item)
	}
	return &t.scores[place]
}

// of takes any item.
func (t *tableSums) of(item int32) *tableScores {
	if int(item) >= len(t.places) {
		return &t.scores[0]
	}
	return &t.scores[t.places[item]]
}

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
func (t *tableSums) top(c *best.Collector, column, n int, skip func(int32) bool) []best.Entry {
	c.Reset(n)
	scores := t.scores[:len(t.items)]
	for place, item := range t.items {
		if score := scores[place][column]; score >= c.Floor() && !skip(item) {
			c.Add(item, score)
		}
	}
	return c.Sorted()
}

func (t *tableSums) clear() {
	if len(t.items) == 0 {
		return
	}
	for _, item := range t.items[1:] {
		t.places[item] = 0
	}
	clear(t.scores[:len(t.items)])
	t.items = t.items[:1]
}
