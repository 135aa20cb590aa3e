package factor

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
	"fancl/model/penalty"
	"fancl/model/sparse"
)

// Spec describes a Problem.
type Spec struct {
	Ratings  corpus.Views
	Gradient corpus.Views // room for the gradient, with the same entries as Ratings
	Loss     Loss
	Penalty  string       // one of Penalties
	Start    *ItemFactors // if not nil, an earlier rating model whose pattern is refined instead of found anew
}

// Problem is the objective of the rating model or the interest model on one set
// of ratings:
//
//	F(Y) = loss(X) + Σ g(σₖ(Y)),  X = A·Y·Bᵀ
//
// With A = B = I, this is problem (1) of the FaNCL paper.
type Problem struct {
	workers  *Workers
	team     *dense.Team
	ratings  corpus.Views
	gradient corpus.Views // minus the sparse part of the gradient in X, where it was last stored
	loss     Loss
	penalty  string
	random   *rand.Rand

	thetaUnit float64 // Settings.Theta is a multiple of this, which grows as singular values do
	maxRank   int

	geometry [2]geometry  // A and B; the identity for the interest model
	pattern  dense.Matrix // of the rating model: the item vectors that a user's row of Z sums
	weights  [2][]float32 // of the interest model: each row's factor on its targets
}

// Settings are the constants of an objective, which the held-out pairs choose.
type Settings struct {
	Lambda    float64 // the penalty's slope at zero
	Theta     float64 // where the slope has about halved, in the problem's own unit
	BiasRidge float64 // of the rating model: the ridge on the biases
	Alpha     float64 // of the interest model: an entry's weight beyond that of an empty cell
	Restore   float64 // of the interest model: the power of an item's weight that its scores are divided by
}

// Fit is a point X = P·Qᵀ, with biases, and the settings at which it is fitted.
// Its matrices are never changed, so a copy is cheap and safe.
type Fit struct {
	Settings  Settings
	Objective float64 // F after the last step

	factors   [2]dense.Matrix // P and Q
	bias      [2][]float32    // nil for the interest model
	sigma     []float64       // of Y, before the last sweep
	ridge     []float64       // of each column: g′(σₖ)
	tau       float64         // the inverse length of the last step that was accepted
	saturated bool            // that step kept every direction that it was offered
}

// Rank returns the number of columns in the factors.
func (f Fit) Rank() int { return f.factors[corpus.Items].Cols }

// NewProblem prepares an objective. For the rating model that includes finding A and B.
func NewProblem(w *Workers, spec Spec) *Problem {
	p := &Problem{
		workers:  w,
		team:     w.Team,
		ratings:  spec.Ratings,
		gradient: spec.Gradient,
		loss:     spec.Loss,
		penalty:  spec.Penalty,
		random:   rand.New(rand.NewPCG(1, 2)),
	}
	if p.loss.Interest {
		p.prepareInterest()
	} else {
		p.prepareRatings(spec.Start)
	}
	return p
}

func (p *Problem) prepareRatings(start *ItemFactors) {
	users, items := p.ratings[corpus.Users].Dims()
	p.thetaUnit = 0.2 * math.Sqrt(float64(users)*float64(items))
	p.maxRank = 63 // with the bias, a row has 64 floats
	p.findGeometry(start)
}

func (p *Problem) prepareInterest() {
	const userPower, itemPower = 0.25, 0.3
	p.thetaUnit = math.Sqrt(float64(p.ratings.Len())) / 2
	p.maxRank = p.interestRankLimit()
	p.weights[corpus.Users] = rowWeights(p.ratings[corpus.Users], userPower)
	p.weights[corpus.Items] = rowWeights(p.ratings[corpus.Items], itemPower)
}

// interestRankLimit keeps the factors of large, sparse data from outgrowing the ratings in memory.
func (p *Problem) interestRankLimit() int {
	const freeFloats, lowest = 16 << 20, 32
	highest := 128
	if p.loss.implicit {
		highest = 256 // there is no rating model beside it
	}
	users, items := p.ratings[corpus.Users].Dims()
	affordable := max(freeFloats, p.ratings.Len()/3) / (users + items)
	return min(highest, max(lowest, affordable/kernel.Lanes*kernel.Lanes))
}

// rowWeights shrinks the targets of rows with many entries, so that busy users and
// hits do not take up all the factors. The weights' mean over the entries is 1.
func rowWeights(m *sparse.Matrix, power float64) []float32 {
	const priorEntries = 20 // so that a row of few entries does not stand out
	rows, _ := m.Dims()
	weights := make([]float32, rows)
	sum := 0.0
	for row := range weights {
		index, _ := m.Row(row)
		weight := math.Pow(float64(len(index))+priorEntries, -power)
		weights[row] = float32(weight)
		sum += weight * float64(len(index))
	}
	for row := range weights {
		weights[row] *= float32(float64(m.Len()) / sum)
	}
	return weights
}

// IsInterest reports whether p is the interest model's problem.
func (p *Problem) IsInterest() bool { return p.loss.Interest }

// MaxRank returns the highest rank that a fit may have.
func (p *Problem) MaxRank() int { return p.maxRank }

// biasColumns returns how many columns a row has besides its factors.
func (p *Problem) biasColumns() int {
	if p.loss.Interest {
		return 0
	}
	return 1
}

// levels returns the number that each row of a side brings to the loss: its bias
// in the rating model, and its weight in the interest model.
func (p *Problem) levels(f Fit, side corpus.Side) []float32 {
	if p.loss.Interest {
		return p.weights[side]
	}
	return f.bias[side]
}

func (p *Problem) penaltyAt(s Settings) penalty.Penalty {
	return newPenalty(p.penalty, s.Lambda, s.Theta*p.thetaUnit)
}

// PenaltySlope returns Σ √σₖ g′(σₖ), a measure of how hard f's settings shrink its singular values.
func (p *Problem) PenaltySlope(f Fit) (sum float64) {
	g := p.penaltyAt(f.Settings)
	for k, sigma := range f.sigma {
		sum += math.Sqrt(sigma) * g.Supergradient(k, sigma)
	}
	return sum
}

// Empty returns the fit of rank 0. A rating model's biases get the given number of sweeps.
func (p *Problem) Empty(s Settings, biasSweeps int) Fit {
	f := Fit{Settings: s, tau: 1}
	for _, side := range corpus.Sides {
		f.factors[side] = dense.New(p.ratings.Rows(side), 0)
	}
	if p.loss.Interest {
		return f
	}
	for _, side := range corpus.Sides {
		f.bias[side] = make([]float32, p.ratings.Rows(side))
	}
	for range biasSweeps {
		f = p.sweepBias(f, corpus.Items)
		f = p.sweepBias(f, corpus.Users)
	}
	return f
}

// lossAt returns the loss on the entries that have a rating.
func (p *Problem) lossAt(f Fit) float64 {
	return p.descend(f, corpus.Users, func(worker, _, from, to int) []float32 {
		return p.workers.Scratch(worker).Products.Take(to - from)
	})
}

// storeGradient fills both views of p.gradient at f, and returns what lossAt would.
func (p *Problem) storeGradient(f Fit) float64 {
	store := func(side corpus.Side) float64 {
		return p.descend(f, side, func(_, row, from, to int) []float32 {
			_, values := p.gradient[side].Row(row)
			return values[from:to]
		})
	}
	store(corpus.Items)
	return store(corpus.Users)
}

// descend sums the loss over a side's rows. It leaves minus the gradient of each
// piece of a row, entries [from, to), where target says.
func (p *Problem) descend(f Fit, side corpus.Side, target func(worker, row, from, to int) []float32) float64 {
	loss := p.loss.withAlpha(f.Settings.Alpha)
	own, other := f.factors[side], f.factors[side.Other()]
	levels, otherLevels := p.levels(f, side), p.levels(f, side.Other())
	return p.ratings[side].SumPieces(p.team, other, func(worker, row, from, to int) float64 {
		index, values := p.ratings[side].Row(row)
		index, values = index[from:to], values[from:to]
		x := target(worker, row, from, to)
		if other.Cols == 0 {
			clear(x)
		} else {
			kernel.Dots(x, own.Row(row), other.Data, index)
		}
		return loss.descent(x, index, values, levels[row], otherLevels)
	})
}

// spectralCost returns the terms of F that depend on Y's singular values alone:
// the penalty, and the interest model's ½‖X‖² over all cells.
func (p *Problem) spectralCost(s Settings, sigma []float64) float64 {
	cost := penalty.Sum(p.penaltyAt(s), sigma)
	if p.loss.Interest {
		for _, value := range sigma {
			cost += value * value / 2
		}
	}
	return cost
}

// biasCost returns the ridge on the biases, which are measured as a column of Y is.
func (p *Problem) biasCost(f Fit) (cost float64) {
	if p.loss.Interest {
		return 0
	}
	for side, bias := range f.bias {
		y := p.geometry[side].solve(p.team, columnMatrix(bias))
		cost += f.Settings.BiasRidge / 2 * mat.Trace(p.team.Gram(y))
	}
	return cost
}
