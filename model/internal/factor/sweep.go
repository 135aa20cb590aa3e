package factor

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// Sweep improves every user's row, and then every item's.
func (p *Problem) Sweep(f Fit) Fit {
	f = p.SweepSide(f, corpus.Users)
	return p.SweepSide(f, corpus.Items)
}

// sweep is the rows of one side, while they are being improved.
type sweep struct {
	*Problem
	side    corpus.Side
	system  *rowSystem
	x       dense.Matrix // in the system's coordinates
	centers multiplier   // takes a row of Z to its center
}

// SweepSide improves every row of one side. IRNN bounds the concave penalty by
// its tangent, Σ g′(σₖ)·σₖ. On balanced factors that is a ridge of g′(σₖ) on
// column k, so each row is a small least-squares problem.
func (p *Problem) SweepSide(f Fit, side corpus.Side) Fit {
	sw := &sweep{Problem: p, side: side, system: p.newRowSystem(f, side)}
	sw.x = p.whiten(sw.system, f, side)
	sw.centers = newMultiplier(p.geometry[side].vectorsOf(sw.x).w)
	if side == corpus.Users || sw.hasShortItems() {
		sw.solveRows()
	} else {
		sw.solveItems()
	}
	return p.unwhiten(sw.system, f, side, sw.x)
}

// SweepItemsPartly is SweepSide for the items of an interest model, but each moves only its share of the way.
func (p *Problem) SweepItemsPartly(f Fit, shares []float32) Fit {
	start := f.factors[corpus.Items]
	f = p.SweepSide(f, corpus.Items)
	for item, share := range shares {
		kernel.Axpby(1-share, start.Row(item), share, f.factors[corpus.Items].Row(item))
	}
	return f
}

// hasShortItems reports whether this worker has all of each item's entries, and too few for bands to pay.
func (sw *sweep) hasShortItems() bool {
	const entriesPerItem = 48
	return sw.workers.Group.Workers() == 1 && sw.ratings.Len() < entriesPerItem*sw.ratings.Size(corpus.Items)
}

// centersOf returns the centers of the rows [from, to), in s.
func (sw *sweep) centersOf(s *Scratch, from, to int) dense.Matrix {
	centers := s.block.matrix(to-from, sw.x.Cols)
	if !sw.loss.Interest {
		sw.centers.addProduct(centers, sw.geometry[sw.side].z.Slice(from, to))
	}
	return centers
}

// scalars returns a row's d and weight, as in row.
func (sw *sweep) scalars(i int) (d, weight float32) {
	if sw.loss.Interest {
		return 1, sw.weights[sw.side][i]
	}
	return sw.geometry[sw.side].d[i], 1
}

// solveRows takes one row at a time, whose entries' vectors then stay in the cache from step to step.
func (sw *sweep) solveRows() {
	ratings := sw.ratings.By[sw.side]
	reads := sw.system.lookups()
	sw.workers.eachRange(ratings, func(s *Scratch, first, end int) {
		centers := sw.centersOf(s, first, end)
		rows := sw.x.Slice(first, end)
		var start dense.Matrix
		if sw.overrelaxed {
			start = s.start.copyOf(rows)
		}
		for i := first; i < end; i++ {
			reads.prefetch(ratings, i)
			r := row{center: centers.Row(i - first)}
			r.index, r.values = ratings.Row(i)
			r.d, r.weight = sw.scalars(i)
			sw.system.solve(s, sw.x.Row(i), r, sweepEffort)
		}
		sw.overrelax(rows, start)
	})
}

// overrelax moves rows on beyond where a solve has taken them, if the problem says so. A solve
// ends at the lowest point of its line, so anything short of twice the way still lowers the objective.
func (sw *sweep) overrelax(rows, start dense.Matrix) {
	const beyond = 0.6
	if sw.overrelaxed && len(rows.Data) > 0 {
		kernel.Axpby(-beyond, start.Data, 1+beyond, rows.Data)
	}
}

// sweepBias is SweepSide at rank 0, where each row has a closed form.
func (p *Problem) sweepBias(f Fit, side corpus.Side) Fit {
	g := &p.geometry[side]
	w := g.regressColumn(f.bias[side])
	bias := sumResiduals(p.workers, p.ratings, side, f.bias[side.Other()])
	p.workers.eachTile(len(bias), func(_ *Scratch, from, to int) {
		for i := from; i < to; i++ {
			ridge := g.d[i] * float32(f.Settings.BiasRidge)
			center := kernel.Dot(g.z.Row(i), w)
			bias[i] = (ridge*center + bias[i]) / (ridge + float32(p.ratings.Count(side, i)))
		}
	})
	f.bias[side] = bias
	return f
}

// sumResiduals returns the sum of each row's ratings less the other side's biases.
func sumResiduals(w *Workers, ratings *corpus.Views, side corpus.Side, otherBias []float32) []float32 {
	sums := make([]float32, ratings.Rows(side))
	w.sumPieces(ratings.By[side], lookups{}, func(_ *Scratch, r piece) float64 {
		sum := float32(0)
		for e, other := range r.index {
			sum += r.values[e].Float() - otherBias[other]
		}
		sums[r.row] += sum
		return 0
	})
	collective.Sum(w.groupOf(side.Other()), sums)
	return sums
}

// newRowSystem returns the problem that each row of a side solves while the other side is fixed.
func (p *Problem) newRowSystem(f Fit, side corpus.Side) *rowSystem {
	other := side.Other()
	ridge := f.ridge
	var partner func(int) float32
	if !p.loss.Interest { // the bias is one more factor, whose partner is 1
		ridge = append(slices.Clip(ridge), f.Settings.BiasRidge)
		partner = func(int) float32 { return 1 }
	}
	system := &rowSystem{loss: p.loss.withAlpha(f.Settings.Alpha), levels: p.levels(f, other)}
	if len(ridge) > 0 {
		gram := mat.NewSymDense(len(ridge), nil)
		if p.loss.Interest {
			gram = p.workers.gram(other, f.factors[other], nil) // the loss on all cells
		}
		system.r, system.rInverse = cholesky(gram, func(k int) float64 { return ridge[k] })
	}
	system.basis = p.workers.mulWithColumn(f.factors[other], partner, system.rInverse)
	system.meanSquare = p.meanSquares(system.basis, other)
	return system
}

// meanSquares returns the mean square of each column of a side's vectors, over all ratings.
func (p *Problem) meanSquares(vectors dense.Matrix, side corpus.Side) []float32 {
	entries := float32(max(1, p.ratings.Len()))
	add := func(s *Scratch, sums []float64, from, to int) {
		rows := s.block.matrix(2, vectors.Cols)
		squares, partial := rows.Row(0), rows.Row(1)
		for i := from; i < to; i++ {
			kernel.Mul(squares, vectors.Row(i), vectors.Row(i))
			kernel.Axpby(float32(p.ratings.Count(side, i))/entries, squares, 1, partial)
		}
		addFloats(sums, partial)
	}
	return toFloat32(p.workers.sumBlocks(side, vectors.Rows, vectors.Stride(), add))
}

// whiten returns a side's rows, with their biases, in the system's coordinates.
func (p *Problem) whiten(system *rowSystem, f Fit, side corpus.Side) dense.Matrix {
	var bias func(int) float32
	if !p.loss.Interest {
		bias = func(i int) float32 { return f.bias[side][i] }
	}
	return p.workers.mulWithColumn(f.factors[side], bias, system.r.T())
}

// unwhiten returns f with a side's rows replaced by x, which is in the system's coordinates.
// It takes over x's storage.
func (p *Problem) unwhiten(system *rowSystem, f Fit, side corpus.Side, x dense.Matrix) Fit {
	x = p.workers.mulInPlace(x, system.rInverse.T())
	if !p.loss.Interest {
		rank := x.Cols - 1
		bias := make([]float32, x.Rows)
		p.workers.eachTile(x.Rows, func(_ *Scratch, from, to int) {
			for i := from; i < to; i++ {
				bias[i] = x.Row(i)[rank]
				x.Row(i)[rank] = 0
			}
		})
		f.bias[side] = bias
		x = firstColumns(x, rank)
	}
	f.factors[side] = x
	return f
}
