package csr

import (
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// SumRanges cuts the rows into ranges of about equal work, calls visit for each on
// the team's goroutines, and adds up what it returns in an order that does not depend on the team.
func (m *Matrix[V]) SumRanges(team *dense.Team, visit func(worker, first, end int) float64) (total float64) {
	sums := make([]float64, len(m.taskRows)-1)
	team.Each(len(sums), func(worker, task int) {
		sums[task] = visit(worker, m.taskRows[task], m.taskRows[task+1])
	})
	for _, sum := range sums {
		total += sum
	}
	return total
}

// SumRows is SumRanges, a row at a time.
func (m *Matrix[V]) SumRows(team *dense.Team, visit func(worker, row int) float64) float64 {
	return m.SumRanges(team, func(worker, first, end int) (sum float64) {
		for row := first; row < end; row++ {
			sum += visit(worker, row)
		}
		return sum
	})
}

// SumPieces is SumRows for work that reads the rows of a dense matrix, of so many
// floats in all, that m's columns name. If that is too large for the cache, each
// row of m is visited in pieces, entries [from, to) at a time, so that all rows use
// one band of it before any uses the next. Empty pieces are left out.
func (m *Matrix[V]) SumPieces(
	team *dense.Team, floats int, visit func(worker, row, from, to int) float64,
) (total float64) {
	bands := m.bands(floats)
	var visited []int32 // of each row's entries
	if bands > 1 {
		visited = make([]int32, len(m.start))
	}
	for band := 1; band <= bands; band++ {
		bandEnd := int32(m.cols * band / bands)
		total += m.SumRanges(team, func(worker, first, end int) (sum float64) {
			for row := first; row < end; row++ {
				if bands > 1 && row+1 < end {
					m.prefetchEntries(row+1, int(visited[row+1]))
				}
				from, to := 0, m.Count(row)
				if band > 1 {
					from = int(visited[row])
				}
				if band < bands {
					columns, _ := m.Row(row)
					to = from + countBelow(columns[from:], bandEnd)
					visited[row] = int32(to)
				}
				if to > from {
					sum += visit(worker, row, from, to)
				}
			}
			return sum
		})
	}
	return total
}

// prefetchEntries asks the cache for the start of a piece. Pieces are too short for the CPU to see it coming.
func (m *Matrix[V]) prefetchEntries(row, from int) {
	const mostEntries = 128
	columns, values := m.Row(row)
	to := min(len(columns), from+mostEntries)
	kernel.PrefetchSlice(columns[from:to])
	kernel.PrefetchSlice(values[from:to])
}

// countBelow returns how many of the ascending columns are below limit. It searches
// outward from the start, as a band is a small part of a row that is not in the cache.
func countBelow(columns []int32, limit int32) int {
	reach := 16
	for reach < len(columns) && columns[reach] < limit {
		reach *= 2
	}
	count, _ := slices.BinarySearch(columns[:min(reach, len(columns))], limit)
	return count
}

// bands returns the number of bands that SumPieces cuts a dense matrix into.
func (m *Matrix[V]) bands(floats int) int {
	const (
		bandFloats      = 1 << 19 // 2 MB, which stay in the cache
		minBandedFloats = 4 * bandFloats
		minPieceEntries = 24 // on average; shorter pieces cost more than the cache saves
	)
	if floats < minBandedFloats {
		return 1
	}
	wanted := floats / bandFloats
	affordable := m.entries / (minPieceEntries * max(1, len(m.start)))
	return max(1, min(wanted, affordable))
}

// LongRow is the most entries that Ahead returns.
const LongRow = 64

// Ahead returns the columns of as many entries as row r has, a little further on in the
// storage. A loop over short rows prefetches by them. A long row gets none.
func (m *Matrix[V]) Ahead(r int) []int32 {
	const distance = 24
	start, end := m.start[r]+distance, m.end[r]+distance
	if end-start > LongRow || end > len(m.index) {
		return nil
	}
	return m.index[start:end]
}
