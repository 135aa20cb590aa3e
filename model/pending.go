// Package model fits a recommender to ratings, and predicts and recommends from it.
package model

import (
	"context"

	"fancl/model/internal/kernel"
)

// Model is immutable, and safe for concurrent use. It numbers its items from 0.
type Model struct{}

// Info describes a Model.
type Info struct {
	Implicit, Robust      bool
	Rank, InterestRank    int
	Ratings               int // that it was fitted to
	Low, High, Mean, Like float64
	SingularValues        []float64 // Σ, descending
	HeldOut               Scores
}

// Scored is an item in a list.
type Scored struct {
	Item   int32
	Score  float32
	Rating float32 // predicted; zero with implicit feedback and in Similar
}

// Query asks for a list.
type Query struct {
	N          int
	Skip       func(item int32) bool // items to leave out; the profile's own items are not left out unless it says so
	Candidates []int32               // if not nil, the only items to rank, each listed once
	MinRating  *float64
	ByRating   bool // score by predicted rating alone
}

// Reason is the share that one of a user's own ratings has in an item's place on their list.
type Reason struct {
	Item   int32
	Rating float32
	Weight float32 // negative if it counts against the item
}

// Outlier is a rating that a robust model sets aside.
type Outlier struct {
	Item             int32
	Rating, Expected float32
}

// Profile is one user, solved from their ratings. It is immutable.
type Profile struct{}

// Train fits a model.
func Train(context.Context, Ratings, Options) (*Model, Report, error) { panic("pending") }

// Evaluate scores m on test, solving each user from train.
func Evaluate(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (Scores, error) {
	panic("pending")
}

// Replay returns the RMSE of predicting each test rating, in order, from its user's ratings before it.
func Replay(ctx context.Context, m *Model, train Ratings, test []Rating, threads int) (float64, error) {
	panic("pending")
}

// Penalties lists the names that Options.Penalty takes.
func Penalties() []string {
	return []string{"lsp", "nuclear", "capped-l1", "scad", "mcp", "geman", "laplace"}
}

// Kernel names the SIMD kernels in use.
func Kernel() string { return kernel.Name() }

// Unmarshal reads what MarshalBinary wrote.
func Unmarshal([]byte) (*Model, error) { panic("pending") }

// MarshalBinary encodes m with a version and a checksum.
func (m *Model) MarshalBinary() ([]byte, error) { panic("pending") }

// Info describes m.
func (m *Model) Info() Info { panic("pending") }

// Items returns the ids by item number. They must not be changed.
func (m *Model) Items() []string { panic("pending") }

// Item returns an id's item number, or -1 and false.
func (m *Model) Item(id string) (int32, bool) { panic("pending") }

// Count returns how many ratings of item m was fitted to.
func (m *Model) Count(item int32) int { panic("pending") }

// Similar returns the n items most like item, by cosine, without item itself. skip may be nil.
func (m *Model) Similar(item int32, n int, skip func(int32) bool) []Scored { panic("pending") }

// ItemFactors returns item's row of V and its bias. A prediction is
// Mean + user bias + item bias + Σ u[k] SingularValues[k] v[k], clipped to [Low, High].
func (m *Model) ItemFactors(item int32) (v []float32, bias float32) { panic("pending") }

// Profile solves a user from their ratings. Items below zero are ignored. Neither slice is kept.
func (m *Model) Profile(items []int32, values []float32) *Profile { panic("pending") }

// Personal reports whether any rating went into p. If not, it predicts item means and lists popular items.
func (p *Profile) Personal() bool { panic("pending") }

// Predict returns the predicted rating. An item below zero is an unknown one.
func (p *Profile) Predict(item int32) float32 { panic("pending") }

// PredictNew predicts an item that the model lacks from the count and mean of its ratings so far.
func (p *Profile) PredictNew(count int, mean float64) float32 { panic("pending") }

// Score returns item as Top would list it.
func (p *Profile) Score(item int32) Scored { panic("pending") }

// Top returns the best items, by score, then predicted rating, then id. It is exact.
func (p *Profile) Top(Query) []Scored { panic("pending") }

// Explain weighs each of p's ratings for item, heaviest first.
func (p *Profile) Explain(item int32) []Reason { panic("pending") }

// Outliers lists p's ratings that the model sets aside. Only a robust model has any.
func (p *Profile) Outliers() []Outlier { panic("pending") }

// Factors returns the user's row of U and their bias.
func (p *Profile) Factors() (u []float32, bias float32) { panic("pending") }

// Bytes estimates the memory that p holds.
func (p *Profile) Bytes() int { panic("pending") }
