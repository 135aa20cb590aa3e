// Package model fits a recommender to ratings, and predicts and recommends from
// it. It uses no disk, network or clock. docs/model.md explains the method.
package model

import (
	"cmp"
	"math"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// Model is immutable, and safe for concurrent use. It numbers its items from 0.
// It holds no user: [Model.Profile] solves one from their current ratings.
type Model struct {
	catalogue
	numbers map[string]int32
	counts  []int
	ratings int
	users   int
	penalty string
	heldOut Scores

	// The rating model, or else the interest model, as U·Σ·Vᵀ. toU's last column gives the bias.
	sigma       []float64
	toU, toV    dense.Matrix
	typicalUser []float32 // the mean of the users' rating vectors

	twin twin
}

// twin is a model's sibling that has never seen the held-out pairs.
type twin struct {
	rating, interest *part   // both nil if nothing was held out
	holdShare        float64 // never raised, or pairs that it has seen would be held out
	searchedAt       int     // ratings when λ was last searched for
}

// Info describes a Model.
type Info struct {
	Implicit, Robust      bool
	Rank, InterestRank    int
	Ratings               int // that it was fitted to
	Low, High, Mean, Like float64
	SingularValues        []float64 // Σ, descending
	HeldOut               Scores
}

// Kernel names the SIMD kernels in use.
func Kernel() string { return kernel.Name() }

// derive fills in what is not stored.
func (m *Model) derive(users int) {
	m.numbers, m.popularity = make(map[string]int32, len(m.items)), make([]float32, len(m.items))
	m.users, m.ratings = users, 0
	for i, id := range m.items {
		m.numbers[id], m.popularity[i] = int32(i), float32(m.counts[i])/float32(users)
		m.ratings += m.counts[i]
	}
	m.index()
}

// refactor finds U, Σ and V from the users' vectors, in the ratings' own unit.
func (m *Model) refactor(team *dense.Team, s solved) {
	rank, unit := len(s.ridge), m.scale.spread
	toP, toQ := s.rInverse.T(), s.r.Columns(rank)
	toU, sigma, toV := team.ProductSVD(team.Mul(s.users, toP.Columns(rank)), team.Mul(s.scoring(), toQ))
	bias := make([]float32, toP.Rows)
	if s.loss.interest {
		unit = 1
	} else {
		ones := withColumn(dense.New(s.users.Rows, 0), slices.Repeat([]float32{1 / float32(s.users.Rows)}, s.users.Rows))
		m.typicalUser = team.TMul(ones, s.users).Data
		for k := range bias {
			bias[k] = float32(unit * toP.At(k, rank))
		}
	}
	for k := range sigma {
		sigma[k] *= unit
	}
	m.sigma, m.toU, m.toV = sigma, withColumn(team.Mul(toP.Columns(rank), toU), bias), team.Mul(toQ, toV)
}

// turn returns x·small. A nil x is zero.
func turn(x []float32, small dense.Matrix) []float32 {
	out := make([]float32, small.Stride())
	if x != nil {
		kernel.Gather(out, small.Data, ascending(small.Rows), x)
	}
	return out
}

func (m *Model) main() *part { return cmp.Or(m.rating, m.interest) }

func (m *Model) has(item int32) bool   { return uint(item) < uint(len(m.items)) }
func (m *Model) lacks(item int32) bool { return !m.has(item) }

// Info describes m.
func (m *Model) Info() Info {
	info := Info{
		Implicit: m.scale.implicit, Robust: m.main().loss.robust, Rank: len(m.sigma), Ratings: m.ratings,
		Low: m.scale.low, High: m.scale.high, Mean: m.scale.mean, Like: m.scale.like,
		SingularValues: slices.Clone(m.sigma), HeldOut: m.heldOut,
	}
	if m.interest != nil {
		info.InterestRank = m.interest.basis.Cols
	}
	return info
}

// Items returns the ids by item number. They must not be changed.
func (m *Model) Items() []string { return m.items }

// Item returns an id's item number, or -1 and false.
func (m *Model) Item(id string) (int32, bool) {
	if item, known := m.numbers[id]; known {
		return item, true
	}
	return -1, false
}

// Count returns how many ratings of item m was fitted to.
func (m *Model) Count(item int32) int { return m.counts[item] }

// ItemFactors returns item's row of V and its bias. A prediction is
// Mean + user bias + item bias + Σ u[k] SingularValues[k] v[k], clipped to
// [Low, High]. With implicit feedback the sum alone is the interest.
func (m *Model) ItemFactors(item int32) (v []float32, bias float32) {
	if m.rating != nil {
		bias = m.rating.bias[item] * float32(m.scale.spread)
	}
	v = turn(m.main().basis.Row(int(item)), m.toV)
	kernel.Axpby(0, v, m.main().gain(item), v)
	return v[:len(m.sigma)], bias
}

// Similar returns the n items most like item, without item itself. The score is
// the cosine of their vectors, shrunk for items with few ratings. skip may be nil.
func (m *Model) Similar(item int32, n int, skip func(int32) bool) []Scored {
	const priorRatings = 2
	if !m.has(item) || n <= 0 {
		return nil
	}
	pt, best := cmp.Or(m.interest, m.rating), newLeaders(n, len(m.items), m.items)
	var products [kernel.TileRows]float32
	var buffer [kernel.TileRows]int32
	x := pt.basis.Row(int(item))
	floor, probe, own := float32(math.Inf(-1)), m.sketch.Probe(x), length(x)
	for from := 0; from < len(m.byNorm); from += kernel.TileRows {
		items := m.byNorm[from:min(from+kernel.TileRows, len(m.byNorm))]
		if floor > 0 {
			items = m.screened(&buffer, &probe, from, floor*own*m.norms[items[len(items)-1]])
		}
		kernel.Dots(products[:], x, pt.basis.Data, items)
		for e, other := range items {
			count := float32(m.counts[other])
			score := products[e] * pt.gain(item) * pt.gain(other) / (m.norms[item]*m.norms[other] + 1e-30) * count / (count + priorRatings)
			if score < floor || other == item || skip != nil && skip(other) {
				continue
			}
			if last, full := best.offer(Scored{Item: other, Score: score}); full {
				floor = last
			}
		}
	}
	return best.list
}
