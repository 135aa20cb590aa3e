package model

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
	"fancl/model/penalty"
	"fancl/model/sparse"
)

// crew is what all the problems of one run share.
type crew struct {
	ctx     context.Context
	team    *dense.Team
	scratch []scratch
	penalty string
}

// problem is the rating model's or the interest model's objective on one set of
// ratings: a loss on X = A·Y·Bᵀ, plus a penalty on Y's singular values.
type problem struct {
	*crew
	data, gradient views
	loss           loss
	sides          [2]geometry
	pattern        dense.Matrix
	weights        [2][]float32 // of the interest model's rows
	thetaUnit      float64
	maxRank        int
	random         *rand.Rand
}

// settings are a problem's constants, which the held-out pairs choose.
type settings struct {
	lambda    float64
	theta     float64 // as a multiple of the problem's unit
	biasRidge float64 // of the rating model
	alpha     float64 // of the interest model
	restore   float64 // of the interest model: the power of an item's weight that its scores are divided by
}

// fit is a point X = P·Qᵀ, with biases. Its matrices are never changed, so
// copies are cheap.
type fit struct {
	settings
	factors   [2]dense.Matrix
	bias      [2][]float32 // nil for the interest model
	sigma     []float64    // of Y, before the last sweep
	ridge     []float64    // of each column, in the last sweep
	tau       float64      // inverse length of the last step that was accepted
	crowded   bool         // that step kept all the directions that it was offered
	objective float64      // after that step
}

func (f fit) rank() int { return f.factors[itemSide].Cols }

// newProblem finds the rating model's pattern from that of an earlier one, if given.
func (c *crew) newProblem(data, gradient views, l loss, pattern dense.Matrix) *problem {
	p := &problem{crew: c, data: data, gradient: gradient, loss: l, random: rand.New(rand.NewPCG(1, 2))}
	if l.interest {
		const userPower, itemPower = 0.25, 0.3
		p.thetaUnit, p.maxRank = math.Sqrt(float64(data[userSide].Len()))/2, interestRankLimit(data, l)
		p.weights = [2][]float32{rowWeights(data[userSide], userPower), rowWeights(data[itemSide], itemPower)}
		return p
	}
	users, items := data[userSide].Dims()
	// The rank leaves room in a row of 64 floats for the bias.
	p.thetaUnit, p.maxRank = 0.2*math.Sqrt(float64(users)*float64(items)), 63
	p.pattern = p.findPattern(pattern, p.random)
	return p
}

// interestRankLimit keeps the factors of large, sparse data from outgrowing the ratings in memory.
func interestRankLimit(data views, l loss) int {
	const freeFloats, least = 16 << 20, 32
	most := 128
	if l.implicit {
		most = 256 // with no rating model beside it
	}
	users, items := data[userSide].Dims()
	affordable := max(freeFloats, data[userSide].Len()/3) / (users + items)
	return min(most, max(least, affordable/kernel.Lanes*kernel.Lanes))
}

// rowWeights shrinks the targets of rows with many entries, so that busy users and
// hits do not take up all the factors. Their mean over the entries is 1.
func rowWeights(m *sparse.Matrix, power float64) []float32 {
	const priorEntries = 20 // so that a row of few entries does not stand out
	rows, _ := m.Dims()
	weights, sum := make([]float32, rows), 0.0
	for row := range weights {
		index, _ := m.Row(row)
		weight := math.Pow(float64(len(index))+priorEntries, -power)
		weights[row], sum = float32(weight), sum+weight*float64(len(index))
	}
	for row := range weights {
		weights[row] *= float32(float64(m.Len()) / sum)
	}
	return weights
}

// levels returns the number that each row of a side brings to the loss: its bias, or its weight.
func (p *problem) levels(f fit, side int) []float32 {
	if p.loss.interest {
		return p.weights[side]
	}
	return f.bias[side]
}

func (p *problem) penaltyOf(f fit) penalty.Penalty {
	return newPenalty(p.penalty, f.lambda, f.theta*p.thetaUnit)
}

func (p *problem) lossOf(f fit) loss {
	l := p.loss
	l.alpha = float32(f.alpha)
	return l
}

// eachRow sums visit over a side's rows. After cancellation it skips them, so
// that a round ends quickly with a result that nobody uses.
func (p *problem) eachRow(side int, visit func(s *scratch, row int) float64) float64 {
	done := p.ctx.Done()
	return p.data[side].SumRows(p.team, func(worker, row int) float64 {
		select {
		case <-done:
			return 0
		default:
			return visit(&p.scratch[worker], row)
		}
	})
}

// empty returns the fit of rank 0, with the best biases.
func (p *problem) empty(s settings, sweeps int) fit {
	f := fit{settings: s, tau: 1}
	for side, m := range p.data {
		rows, _ := m.Dims()
		f.factors[side] = dense.New(rows, 0)
		if !p.loss.interest {
			f.bias[side] = make([]float32, rows)
		}
	}
	for i := 0; i < sweeps && !p.loss.interest; i++ {
		f = p.sweepBias(p.sweepBias(f, itemSide), userSide)
	}
	return f
}

// value returns the loss on the ratings, and the interest model's on the empty
// cells. With keep, it also leaves minus the sparse gradient in that side's view.
func (p *problem) value(f fit, side int, keep bool) float64 {
	l, own, other := p.lossOf(f), f.factors[side], f.factors[1-side]
	levels, otherLevels := p.levels(f, side), p.levels(f, 1-side)
	return p.data[side].SumPieces(p.team, other, func(worker, row, from, to int) float64 {
		index, values := p.data[side].Row(row)
		index, values = index[from:to], values[from:to]
		x := grown(&p.scratch[worker].products, len(index))
		if keep {
			_, x = p.gradient[side].Row(row)
			x = x[from:to]
		}
		if f.rank() == 0 {
			clear(x)
		} else {
			kernel.Dots(x, own.Row(row), other.Data, index)
		}
		return l.descent(x, index, values, levels[row], otherLevels)
	})
}

// spectralCost returns the parts of the objective that depend on Y's singular values alone.
func (p *problem) spectralCost(f fit, sigma []float64) float64 {
	cost := penalty.Sum(p.penaltyOf(f), sigma)
	for k := 0; p.loss.interest && k < len(sigma); k++ {
		cost += sigma[k] * sigma[k] / 2
	}
	return cost
}

func (p *problem) biasCost(f fit) (cost float64) {
	for side, bias := range f.bias {
		if !p.loss.interest {
			cost += f.biasRidge / 2 * mat.Trace(p.team.Gram(p.sides[side].lift(p.team, withColumn(dense.New(len(bias), 0), bias))))
		}
	}
	return cost
}

// Mul returns minus the sparse part of the gradient in Y, times x.
func (p *problem) Mul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return p.push(team, userSide, x)
}

// TMul is Mul with the gradient transposed.
func (p *problem) TMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	return p.push(team, itemSide, x)
}

func (p *problem) push(team *dense.Team, side int, x dense.Matrix) dense.Matrix {
	return p.sides[side].up(team, p.gradient[side].Mul(team, p.sides[1-side].down(team, x)))
}

// withColumn returns [m, column].
func withColumn(m dense.Matrix, column []float32) dense.Matrix {
	out := m.Columns(m.Cols + 1)
	for i := range m.Rows {
		out.Row(i)[m.Cols] = column[i]
	}
	return out
}

// lastColumn undoes withColumn.
func lastColumn(m dense.Matrix) (dense.Matrix, []float32) {
	column := make([]float32, m.Rows)
	for i := range column {
		column[i] = m.Row(i)[m.Cols-1]
	}
	return m.Columns(m.Cols - 1), column
}
