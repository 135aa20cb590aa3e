package factor

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// Sweep improves every user's row, and then every item's.
func (p *Problem) Sweep(f Fit) Fit {
	f = p.SweepSide(f, corpus.Users)
	return p.SweepSide(f, corpus.Items)
}

// SweepSide improves every row of one side. IRNN bounds the concave penalty by
// its tangent, Σ g′(σₖ)·σₖ. On balanced factors that is a ridge of g′(σₖ) on
// column k, so each row is a small least-squares problem.
func (p *Problem) SweepSide(f Fit, side corpus.Side) Fit {
	system := p.newRowSystem(f, side)
	x := p.whiten(system, f, side)
	g := &p.geometry[side]
	var centers dense.Matrix
	if !p.loss.Interest {
		centers = p.team.Mul(g.z, g.regress(p.team, x))
	}
	p.workers.eachRow(p.ratings[side], func(s *Scratch, i int) {
		var r row
		r.index, r.values = p.ratings[side].Row(i)
		if p.loss.Interest {
			r.center = s.zeros(x.Stride())
			r.d = 1
			r.weight = p.weights[side][i]
		} else {
			r.center = centers.Row(i)
			r.d = g.d[i]
		}
		system.solve(s, x.Row(i), r, sweepEffort)
	})
	return p.unwhiten(system, f, side, x)
}

// sweepBias is SweepSide at rank 0, where each row has a closed form.
func (p *Problem) sweepBias(f Fit, side corpus.Side) Fit {
	g := &p.geometry[side]
	centers := p.team.Mul(g.z, g.regress(p.team, columnMatrix(f.bias[side])))
	bias, otherBias := make([]float32, centers.Rows), f.bias[side.Other()]
	p.workers.eachRow(p.ratings[side], func(_ *Scratch, i int) {
		index, values := p.ratings[side].Row(i)
		ridge := g.d[i] * float32(f.Settings.BiasRidge)
		sum := ridge * centers.Row(i)[0]
		for e, other := range index {
			sum += values[e] - otherBias[other]
		}
		bias[i] = sum / (ridge + float32(len(index)))
	})
	f.bias[side] = bias
	return f
}

// newRowSystem returns the problem that each row of a side solves while the other side is fixed.
func (p *Problem) newRowSystem(f Fit, side corpus.Side) *rowSystem {
	fixed, ridge := f.factors[side.Other()], f.ridge
	if !p.loss.Interest { // the bias is one more factor, whose partner is 1
		fixed = appendColumn(fixed, p.workers.Scratch(0).ones(fixed.Rows))
		ridge = append(slices.Clip(ridge), f.Settings.BiasRidge)
	}
	system := &rowSystem{loss: p.loss.withAlpha(f.Settings.Alpha), levels: p.levels(f, side.Other())}
	if fixed.Cols > 0 {
		gram := mat.NewSymDense(fixed.Cols, nil)
		if p.loss.Interest {
			gram = p.team.Gram(fixed) // the loss on all cells
		}
		system.r, system.rInverse = cholesky(gram, func(k int) float64 { return ridge[k] })
	}
	system.basis = p.team.Mul(fixed, system.rInverse)
	system.meanSquare = p.meanSquares(system.basis, side.Other())
	return system
}

// meanSquares returns the mean square of each column of a side's vectors, over all ratings.
func (p *Problem) meanSquares(vectors dense.Matrix, side corpus.Side) []float32 {
	mean := make([]float32, vectors.Stride())
	squares := make([]float32, vectors.Stride())
	entries := float32(p.ratings.Len())
	for i := range vectors.Rows {
		kernel.Mul(squares, vectors.Row(i), vectors.Row(i))
		kernel.Axpby(float32(p.ratings.Count(side, i))/entries, squares, 1, mean)
	}
	return mean
}

// whiten returns a side's rows, with their biases, in the system's coordinates.
func (p *Problem) whiten(system *rowSystem, f Fit, side corpus.Side) dense.Matrix {
	x := f.factors[side]
	if !p.loss.Interest {
		x = appendColumn(x, f.bias[side])
	}
	return p.team.Mul(x, system.r.T())
}

// unwhiten returns f with a side's rows replaced by x, which is in the system's coordinates.
func (p *Problem) unwhiten(system *rowSystem, f Fit, side corpus.Side, x dense.Matrix) Fit {
	f.factors[side] = p.team.Mul(x, system.rInverse.T())
	if !p.loss.Interest {
		f.factors[side], f.bias[side] = splitLastColumn(f.factors[side])
	}
	return f
}
