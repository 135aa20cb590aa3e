package factor

import (
	"math"
	"math/rand/v2"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/penalty"
)

// Spec describes a Problem.
type Spec struct {
	Ratings *corpus.Views
	Loss    Loss
	Penalty string       // one of Penalties
	Start   *ItemFactors // if not nil, an earlier rating model whose pattern is refined instead of found anew
}

// Problem is the objective of the rating model or the interest model on one set
// of ratings:
//
//	F(Y) = loss(X) + Σ g(σₖ(Y)),  X = A·Y·Bᵀ
//
// With A = B = I, this is problem (1) of the FaNCL paper.
type Problem struct {
	workers *Workers
	team    *dense.Team
	ratings *corpus.Views
	loss    Loss
	penalty string
	random  *rand.Rand

	thetaUnit   float64 // Settings.Theta is a multiple of this, which grows as singular values do
	maxRank     int
	overrelaxed bool // as Overrelaxed says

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
		workers: w,
		team:    w.Team,
		ratings: spec.Ratings,
		loss:    spec.Loss,
		penalty: spec.Penalty,
		random:  rand.New(rand.NewPCG(1, 2)),
	}
	if p.loss.Interest {
		p.thetaUnit = math.Sqrt(float64(p.ratings.Len())) / 2
		p.maxRank = interestRankLimit(p.ratings, p.loss.implicit)
		for side, power := range [2]float64{corpus.Users: userPower, corpus.Items: itemPower} {
			p.geometry[side] = geometry{workers: w, side: corpus.Side(side)}
			p.weights[side] = rowWeights(w, p.ratings, corpus.Side(side), power)
		}
		return p
	}
	p.thetaUnit = 0.2 * math.Sqrt(float64(p.ratings.Size(corpus.Users))*float64(p.ratings.Size(corpus.Items)))
	p.maxRank = 63 // with the bias, a row has 64 floats
	p.pattern, p.geometry = patternFinder{workers: w, ratings: p.ratings, random: p.random}.find(spec.Start)
	return p
}

// On returns p on other ratings of the same users and items. They must be so nearly
// the same that the geometry and the weights still suit them.
func (p *Problem) On(ratings *corpus.Views) *Problem {
	other := *p
	other.ratings = ratings
	return &other
}

// Overrelaxed returns p with sweeps that overshoot. Near the end of a fit, when each side
// moves only as far as the other lets it, half as many of them are needed.
func (p *Problem) Overrelaxed() *Problem {
	other := *p
	other.overrelaxed = true
	return &other
}

// IsInterest reports whether p is the interest model's problem.
func (p *Problem) IsInterest() bool { return p.loss.Interest }

// IsImplicit reports whether p is the interest model's problem on implicit feedback.
func (p *Problem) IsImplicit() bool { return p.loss.implicit }

// MaxRank returns the highest rank that a fit may have.
func (p *Problem) MaxRank() int { return p.maxRank }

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
