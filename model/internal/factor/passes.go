package factor

import (
	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/csr"
	"fancl/model/internal/kernel"
)

// cachedFloats are as many as stay in the cache.
const cachedFloats = 1 << 20

// eachRange calls visit for ranges [first, end) that cover m's rows, in parallel.
func (w *Workers) eachRange(m *corpus.Matrix, visit func(s *Scratch, first, end int)) {
	m.SumRanges(w.Team, func(worker, first, end int) float64 {
		if !w.Cancelled() {
			visit(&w.scratch[worker], first, end)
		}
		return 0
	})
}

// piece is some of the entries of one row.
type piece struct {
	row    int
	index  []int32
	values []corpus.Value
}

// prefetchLevels is for a piece too long for lookups.prefetch, if the levels do not stay in the cache.
func (p *piece) prefetchLevels(levels []float32) {
	if len(p.index) > csr.LongRow && len(levels) > cachedFloats {
		kernel.PrefetchEach(levels, p.index)
	}
}

// lookups are what a pass over the ratings reads at random: for each entry, a row of the other side.
type lookups struct {
	arrays []lookup
	floats int // in all of them
}

type lookup struct {
	data  []float32
	width int
}

// lookupsIn takes matrices, and levels that may be nil.
func lookupsIn(levels []float32, matrices ...dense.Matrix) (l lookups) {
	if len(levels) > 0 {
		l.arrays = append(l.arrays, lookup{data: levels, width: 1})
	}
	for _, m := range matrices {
		if len(m.Data) > 0 {
			l.arrays = append(l.arrays, lookup{data: m.Data, width: m.Stride()})
			l.floats += len(m.Data)
		}
	}
	return l
}

// prefetch asks for what the rows after one of m will read, unless all of it stays in the cache.
func (l *lookups) prefetch(m *corpus.Matrix, row int) {
	if l.floats <= cachedFloats {
		return
	}
	ahead := m.Ahead(row)
	for _, array := range l.arrays {
		kernel.Prefetch(array.data, array.width, ahead)
	}
}

// sumPieces visits all of m's entries, in pieces that keep what they look up in the cache.
func (w *Workers) sumPieces(m *corpus.Matrix, l lookups, visit func(s *Scratch, p piece) float64) float64 {
	return m.SumPieces(w.Team, l.floats, func(worker, row, from, to int) float64 {
		l.prefetch(m, row)
		index, values := m.Row(row)
		return visit(&w.scratch[worker], piece{row: row, index: index[from:to], values: values[from:to]})
	})
}

// gatherSums sets each row of sums, which is zero, to what add makes of that row's entries.
// An item's entries lie on all the workers, so these are the sums that they exchange.
func (w *Workers) gatherSums(
	ratings *corpus.Views, side corpus.Side, sums dense.Matrix, l lookups, add func(s *Scratch, p piece) float64,
) float64 {
	total := w.sumPieces(ratings.By[side], l, add)
	if side == corpus.Items {
		collective.Sum(w.Group, sums.Data)
	}
	return collective.Total(w.Group, total)
}
