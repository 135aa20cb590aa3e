package recommend

import (
	"cmp"
	"slices"

	"fancl/model"
)

// match is an item that its description has placed.
type match struct {
	item     int32
	id       string
	score    float32
	tieBreak uint64 // the higher wins
}

// bestMatches keeps the best n of the matches that it is given. It holds at most twice as many.
type bestMatches struct {
	n       int
	matches []match
	last    match // of the best n at the latest cut; zero before it
}

// wants reports whether a match with at most this score can still be among the best.
func (b *bestMatches) wants(score float32, tieBreak uint64) bool {
	return score > b.last.score || score == b.last.score && tieBreak >= b.last.tieBreak
}

func (b *bestMatches) add(m match) {
	b.matches = append(b.matches, m)
	if len(b.matches) == 2*b.n {
		b.cut()
		b.last = b.matches[b.n-1]
	}
}

func (b *bestMatches) cut() {
	slices.SortFunc(b.matches, func(a, b match) int {
		if a.score != b.score {
			return cmp.Compare(b.score, a.score)
		}
		return cmp.Or(cmp.Compare(b.tieBreak, a.tieBreak), cmp.Compare(a.id, b.id))
	})
	b.matches = b.matches[:min(b.n, len(b.matches))]
}

// sorted returns the best in order.
func (b *bestMatches) sorted() []model.Scored {
	b.cut()
	best := make([]model.Scored, len(b.matches))
	for i, m := range b.matches {
		best[i] = model.Scored{Item: m.item, Score: m.score}
	}
	return best
}
