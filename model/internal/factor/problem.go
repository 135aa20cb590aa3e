package factor

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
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
	for _, side := range corpus.Sides {
		p.geometry[side] = geometry{workers: w, side: side}
	}
	if p.loss.Interest {
		p.prepareInterest()
	} else {
		p.prepareRatings(spec.Start)
	}
	return p
}

func (p *Problem) prepareRatings(start *ItemFactors) {
	users, items := p.ratings.Size(corpus.Users), p.ratings.Size(corpus.Items)
	p.thetaUnit = 0.2 * math.Sqrt(float64(users)*float64(items))
	p.maxRank = 63 // with the bias, a row has 64 floats
	p.findGeometry(start)
}

func (p *Problem) prepareInterest() {
	const userPower, itemPower = 0.25, 0.3
	p.thetaUnit = math.Sqrt(float64(p.ratings.Len())) / 2
	p.maxRank = p.interestRankLimit()
	p.weights[corpus.Users] = p.rowWeights(corpus.Users, userPower)
	p.weights[corpus.Items] = p.rowWeights(corpus.Items, itemPower)
}

// interestRankLimit keeps the factors of large, sparse data from outgrowing the ratings in memory.
func (p *Problem) interestRankLimit() int {
	const freeFloats, lowest = 16 << 20, 32
	const entriesForWideRows = 16 // with fewer to a row, the tables do the work of the later factors
	users, items := p.ratings.Size(corpus.Users), p.ratings.Size(corpus.Items)
	highest := 128
	if p.loss.implicit && p.ratings.Len() >= entriesForWideRows*(users+items) {
		highest = 256 // there is no rating model beside it
	}
	affordable := max(freeFloats, p.ratings.Len()/3) / (users + items)
	return min(highest, max(lowest, affordable/kernel.Lanes*kernel.Lanes))
}

// Alpha returns the interest model's Settings.Alpha. In a sparse matrix of picks the
// empty cells would drown the entries, which therefore get a share of all the weight.
func (p *Problem) Alpha() float64 {
	const least, most, share = 1.5, 20, 1.0 / 48
	if !p.loss.implicit {
		return least
	}
	cells := float64(p.ratings.Size(corpus.Users)) * p.effectiveItems()
	return min(max(share*cells/float64(p.ratings.Len()), least), most)
}

// effectiveItems is the perplexity of the entries' items. A long tail adds
// little to it, as it adds little to the factors.
func (p *Problem) effectiveItems() float64 {
	shares := make([]float64, p.ratings.Size(corpus.Items))
	for item := range shares {
		shares[item] = float64(p.ratings.Count(corpus.Items, item)) / float64(p.ratings.Len())
	}
	return math.Exp(stat.Entropy(shares))
}

// rowWeights shrinks the targets of rows with many entries, so that busy users and
// hits do not take up all the factors. The weights' mean over the entries is 1.
func (p *Problem) rowWeights(side corpus.Side, power float64) []float32 {
	const priorEntries = 20 // so that a row of few entries does not stand out
	table := newCountTable(func(count int) float64 { return math.Pow(float64(count+priorEntries), -power) })
	weights := make([]float32, p.ratings.Rows(side))
	sum := 0.0
	for row := range weights {
		count := p.ratings.Count(side, row)
		weight := table.at(count)
		weights[row] = float32(weight)
		sum += weight * float64(count)
	}
	sum = collective.Total(p.workers.groupOf(side), sum)
	for row := range weights {
		weights[row] *= float32(float64(p.ratings.Len()) / sum)
	}
	return weights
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
