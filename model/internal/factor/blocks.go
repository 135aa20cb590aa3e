package factor

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/gram"
	"fancl/model/internal/kernel"
)

// A matrix with a row for each user is the largest thing in a fit. The work here
// takes such a matrix a block of rows at a time, in the cache, and makes no second one.

// tileRows are changed together, and stay in the first cache meanwhile.
const tileRows = 64

// alone does a product on the goroutine that calls it. A team of one has no state, so all may share it.
var alone = dense.NewTeam(1, nil)

// eachTile calls do for the tiles [from, to) of so many rows, in parallel.
func (w *Workers) eachTile(rows int, do func(s *Scratch, from, to int)) {
	const taskRows = 4 * tileRows
	w.Team.Each((rows+taskRows-1)/taskRows, func(worker, task int) {
		end := min(rows, (task+1)*taskRows)
		for from := task * taskRows; from < end; from += tileRows {
			do(&w.scratch[worker], from, min(end, from+tileRows))
		}
	})
}

// groupOf returns the workers among which a side's rows are divided. Each has all the items.
func (w *Workers) groupOf(side corpus.Side) *collective.Group {
	if side == corpus.Items {
		return nil
	}
	return w.Group
}

// sumBlocks returns the sums that add makes over all of a side's rows, of which this worker has so many.
func (w *Workers) sumBlocks(
	side corpus.Side, rows, size int, add func(s *Scratch, sums []float64, from, to int),
) []float64 {
	total := slices.Clone(gram.SumBlocks(w.Team.Each, &w.sums, rows, size, func(worker int, sums []float64, from, to int) {
		add(&w.scratch[worker], sums, from, to)
	}))
	collective.Sum(w.groupOf(side), total)
	return total
}

// tMul returns aᵀ·diag(weights)·b over all of a side's rows. Nil weights are 1.
func (w *Workers) tMul(side corpus.Side, a dense.Matrix, weights []float32, b dense.Matrix) dense.Matrix {
	out := dense.New(a.Cols, b.Cols)
	sums := w.sumBlocks(side, a.Rows, len(out.Data), func(s *Scratch, sums []float64, from, to int) {
		left, right := gram.Tall(a.Slice(from, to)), gram.Tall(s.scaledBlock(b, weights, from, to))
		gram.AddProduct(sums, s.vectors.Take(len(sums)), left, right, gram.Full)
	})
	for i, sum := range sums {
		out.Data[i] = float32(sum)
	}
	return out
}

// gram returns the Gram matrix of diag(weights)·a over all of a side's rows. Nil weights are 1.
func (w *Workers) gram(side corpus.Side, a dense.Matrix, weights []float32) *mat.SymDense {
	if a.Cols == 0 {
		return &mat.SymDense{}
	}
	sums := w.sumBlocks(side, a.Rows, a.Cols*a.Stride(), func(s *Scratch, sums []float64, from, to int) {
		block := gram.Tall(s.scaledBlock(a, weights, from, to))
		gram.AddProduct(sums, s.vectors.Take(len(sums)), block, block, gram.Upper)
	})
	return gram.Symmetric(a.Cols, sums)
}

// sumRows returns Σ weight(i)·m[i] over all of a side's rows, as a padded row.
func (w *Workers) sumRows(side corpus.Side, m dense.Matrix, weight func(i int) float32) []float32 {
	return toFloat32(w.sumBlocks(side, m.Rows, m.Stride(), func(s *Scratch, sums []float64, from, to int) {
		partial := s.block.matrix(1, m.Cols).Data
		for i := from; i < to; i++ {
			kernel.Axpby(weight(i), m.Row(i), 1, partial)
		}
		addFloats(sums, partial)
	}))
}

// scaledBlock returns the rows [from, to) of diag(weights)·m. They may live in s.
func (s *Scratch) scaledBlock(m dense.Matrix, weights []float32, from, to int) dense.Matrix {
	if weights == nil {
		return m.Slice(from, to)
	}
	block := s.block.copyOf(m.Slice(from, to))
	block.ScaleRows(weights[from:to])
	return block
}

// multiplier is a small matrix by which tiles are multiplied. It skips the rows at
// which a panel of its columns is zero, and so takes half the time if it is triangular.
type multiplier struct {
	m      dense.Matrix
	panels []panel
}

// panel is some columns of a multiplier, and the rows between its first and last that are not zero.
type panel struct {
	column, width int
	rows          span
}

type span struct {
	from, to int
}

func newMultiplier(m dense.Matrix) multiplier {
	var panels []panel
	for column := 0; column < m.Stride(); column += kernel.PanelWidth() {
		width := min(kernel.PanelWidth(), m.Stride()-column)
		isZero := func(row int) bool {
			floats := m.Row(row)[column:][:width]
			return !slices.ContainsFunc(floats, func(x float32) bool { return x != 0 })
		}
		rows := span{to: m.Rows}
		for rows.from < rows.to && isZero(rows.from) {
			rows.from++
		}
		for rows.from < rows.to && isZero(rows.to-1) {
			rows.to--
		}
		if rows.from < rows.to {
			panels = append(panels, panel{column: column, width: width, rows: rows})
		}
	}
	return multiplier{m: m, panels: panels}
}

// addProduct adds tile·m to dst.
func (m multiplier) addProduct(dst, tile dense.Matrix) {
	stride := m.m.Stride()
	for _, p := range m.panels {
		left := kernel.Strided{Data: tile.Data[p.rows.from:], Row: tile.Stride(), Col: 1}
		right := m.m.Data[p.rows.from*stride+p.column:]
		shape := kernel.Shape{Rows: tile.Rows, Depth: p.rows.to - p.rows.from, Width: p.width}
		kernel.MulAdd(dst.Data[p.column:], dst.Stride(), left, right, stride, shape)
	}
}

// mulWithColumn returns [a, column]·m. A nil column is left out.
func (w *Workers) mulWithColumn(a dense.Matrix, column func(i int) float32, m dense.Matrix) dense.Matrix {
	out, by := dense.New(a.Rows, m.Cols), newMultiplier(m)
	w.eachTile(a.Rows, func(s *Scratch, from, to int) {
		tile := a.Slice(from, to)
		if column != nil {
			tile = s.block.matrix(to-from, a.Cols+1)
			for i := range tile.Rows {
				copy(tile.Row(i), a.Row(from+i))
				tile.Row(i)[a.Cols] = column(from + i)
			}
		}
		by.addProduct(out.Slice(from, to), tile)
	})
	return out
}

// mulInPlace returns a·m, in a's storage if the rows keep their length.
func (w *Workers) mulInPlace(a, m dense.Matrix) dense.Matrix {
	if a.Stride() != m.Stride() {
		return w.mulWithColumn(a, nil, m)
	}
	out, by := dense.Matrix{Rows: a.Rows, Cols: m.Cols, Data: a.Data}, newMultiplier(m)
	w.eachTile(a.Rows, func(s *Scratch, from, to int) {
		tile := s.block.copyOf(a.Slice(from, to))
		clear(out.Slice(from, to).Data)
		by.addProduct(out.Slice(from, to), tile)
	})
	return out
}

// scaleRows is m.ScaleRows, in parallel.
func (w *Workers) scaleRows(m dense.Matrix, factors []float32) {
	w.eachTile(m.Rows, func(_ *Scratch, from, to int) { m.Slice(from, to).ScaleRows(factors[from:to]) })
}
