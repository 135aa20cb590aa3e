package model

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// frame is the rowSystem of one side of a fit, with the way into its
// coordinates: a row x of [factors, bias] becomes x·rᵀ.
type frame struct {
	rowSystem
	r, rInverse dense.Matrix
}

func (p *problem) frame(f fit, side int) frame {
	other, ridge := f.factors[1-side], f.ridge
	if !p.loss.interest {
		other = withColumn(other, p.scratch[0].constant(other.Rows, 1))
		ridge = append(ridge[:len(ridge):len(ridge)], f.biasRidge)
	}
	fr := frame{rowSystem: rowSystem{loss: p.lossOf(f), bias: p.levels(f, 1-side)}}
	if other.Cols > 0 {
		gram := mat.NewSymDense(other.Cols, nil)
		if p.loss.interest {
			gram = p.team.Gram(other)
		}
		fr.r, fr.rInverse = whitening(gram, func(k int) float64 { return ridge[k] })
	}
	fr.basis = p.team.Mul(other, fr.rInverse)

	fr.meanSquare = make([]float32, fr.basis.Stride())
	squares, entries := make([]float32, len(fr.meanSquare)), float32(p.data[side].Len())
	for i := range other.Rows {
		index, _ := p.data[1-side].Row(i)
		kernel.Mul(squares, fr.basis.Row(i), fr.basis.Row(i))
		kernel.Axpby(float32(len(index))/entries, squares, 1, fr.meanSquare)
	}
	return fr
}

// enter returns a side's rows in the frame's coordinates.
func (p *problem) enter(fr frame, f fit, side int) dense.Matrix {
	x := f.factors[side]
	if !p.loss.interest {
		x = withColumn(x, f.bias[side])
	}
	return p.team.Mul(x, fr.r.T())
}

// leave returns f with a side's rows replaced by x, given in the frame's coordinates.
func (p *problem) leave(fr frame, f fit, side int, x dense.Matrix) fit {
	f.factors[side] = p.team.Mul(x, fr.rInverse.T())
	if !p.loss.interest {
		f.factors[side], f.bias[side] = lastColumn(f.factors[side])
	}
	return f
}

func (p *problem) sweeps(f fit) fit { return p.sweep(p.sweep(f, userSide), itemSide) }

// sweep improves every row of one side. On balanced factors, IRNN's bound turns
// the penalty into a ridge, so each row is a small least-squares problem.
func (p *problem) sweep(f fit, side int) fit {
	fr, g := p.frame(f, side), &p.sides[side]
	x := p.enter(fr, f, side)
	var centres dense.Matrix
	if !p.loss.interest {
		centres = p.team.Mul(g.z, g.weights(p.team, x))
	}
	p.eachRow(side, func(s *scratch, i int) float64 {
		r := row{centre: s.constant(x.Stride(), 0), d: 1}
		if r.index, r.values = p.data[side].Row(i); !p.loss.interest {
			r.centre, r.d = centres.Row(i), g.d[i]
		} else {
			r.weight = p.weights[side][i]
		}
		fr.solve(s, x.Row(i), r, sweepEffort)
		return 0
	})
	return p.leave(fr, f, side, x)
}

// sweepBias is sweep at rank 0, where each row has a closed form.
func (p *problem) sweepBias(f fit, side int) fit {
	g, otherBias := &p.sides[side], f.bias[1-side]
	centres := p.team.Mul(g.z, g.weights(p.team, withColumn(f.factors[side], f.bias[side])))
	bias := make([]float32, centres.Rows)
	p.eachRow(side, func(_ *scratch, i int) float64 {
		index, values := p.data[side].Row(i)
		ridge := g.d[i] * float32(f.biasRidge)
		sum := ridge * centres.Row(i)[0]
		for e, other := range index {
			sum += values[e] - otherBias[other]
		}
		bias[i] = sum / (ridge + float32(len(index)))
		return 0
	})
	f.bias[side] = bias
	return f
}
