package model

import (
	"cmp"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/factor"
	"fancl/model/internal/kernel"
	"fancl/model/internal/rank"
	"fancl/model/internal/scan"
	"fancl/model/internal/tune"
)

// Model is immutable, and safe for concurrent use. It numbers its items from 0.
// It holds no user: [Model.Profile] solves one from their current ratings.
type Model struct {
	catalog     scan.Catalog
	counts      []int // of each item's ratings
	users       int
	penalty     string
	heldOut     Scores
	svd         factor.SVD // of the main model
	typicalUser []float32  // the mean of the users' rating vectors
	validation  tune.Validation
	ranker      *rank.Ranker // nil if the ratings had no times

	// These are not stored: index derives them.
	numbers map[string]int32
	ratings int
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

// index fills in what is not stored.
func (m *Model) index(team *dense.Team) {
	ids := m.catalog.IDs
	m.numbers = make(map[string]int32, len(ids))
	m.catalog.Popularity = make([]float32, len(ids))
	for item, id := range ids {
		m.numbers[id] = int32(item)
		m.catalog.Popularity[item] = float32(m.counts[item]) / float32(m.users)
		m.ratings += m.counts[item]
	}
	m.catalog.IndexWith(team)
}

// main returns the rating model, or the interest model if there is no other.
func (m *Model) main() *factor.ItemFactors { return cmp.Or(m.catalog.Rating, m.catalog.Interest) }

func (m *Model) has(item int32) bool   { return uint(item) < uint(len(m.catalog.IDs)) }
func (m *Model) lacks(item int32) bool { return !m.has(item) }

// unseen returns the row of the factors that stands for every item that m lacks.
func (m *Model) unseen() int32 { return int32(len(m.catalog.IDs)) }

// Info describes m.
func (m *Model) Info() Info {
	scale := m.catalog.Scale
	info := Info{
		Implicit:       scale.Implicit,
		Robust:         m.main().Loss().Robust,
		Rank:           len(m.svd.Sigma),
		Ratings:        m.ratings,
		Low:            scale.Low,
		High:           scale.High,
		Mean:           scale.Mean,
		Like:           scale.Like,
		SingularValues: slices.Clone(m.svd.Sigma),
		HeldOut:        m.heldOut,
	}
	if m.catalog.Interest != nil {
		info.InterestRank = m.catalog.Interest.Rank()
	}
	return info
}

// Items returns the ids by item number. They must not be changed.
func (m *Model) Items() []string { return m.catalog.IDs }

// Item returns an id's item number, or -1 and false.
func (m *Model) Item(id string) (int32, bool) {
	item, known := m.numbers[id]
	if !known {
		return -1, false
	}
	return item, true
}

// Count returns how many ratings of item m was fitted to.
func (m *Model) Count(item int32) int { return m.counts[item] }

// ItemFactors returns item's row of V and its bias. A prediction is
// Mean + user bias + item bias + Σ u[k] SingularValues[k] v[k], clipped to
// [Low, High]. With implicit feedback the sum alone is the interest.
func (m *Model) ItemFactors(item int32) (v []float32, bias float32) {
	if m.catalog.Rating != nil {
		bias = m.catalog.Rating.Bias(item) * float32(m.catalog.Scale.Spread)
	}
	return m.svd.Item(m.main(), item), bias
}
