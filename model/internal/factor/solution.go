package factor

import (
	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// Solution is item factors with the vector of every user of a corpus. The zero
// value stands for a model that was not fitted.
type Solution struct {
	Items *ItemFactors
	Users dense.Matrix
}

// Exists reports whether there is a model.
func (s Solution) Exists() bool { return s.Items != nil }

// User returns a user's vector, or nil if there is no model.
func (s Solution) User(user int) []float32 {
	if !s.Exists() {
		return nil
	}
	return s.Users.Row(user)
}

// OnlyUsers returns s with a copy of some users' vectors, which it numbers from 0.
func (s Solution) OnlyUsers(users []int32) Solution {
	if s.Exists() {
		s.Users = selectRows(s.Users, users)
	}
	return s
}

// SquaredNorms returns, for some users, the sum over all rows of basis of the squared product with their vector.
func (s Solution) SquaredNorms(w *Workers, users []int32, basis dense.Matrix) []float32 {
	byGram := newMultiplier(w.Team.TMul(basis, basis))
	squares := make([]float32, len(users))
	w.eachTile(len(users), func(scratch *Scratch, from, to int) {
		tile, products := scratch.block.matrix(to-from, basis.Cols), scratch.vectors.matrix(to-from, basis.Cols)
		for i, user := range users[from:to] {
			copy(tile.Row(i), s.Users.Row(int(user)))
		}
		byGram.addProduct(products, tile)
		for i := range tile.Rows {
			squares[from+i] = kernel.Dot(tile.Row(i), products.Row(i))
		}
	})
	return squares
}

// Solution returns f in the form that is scored and served.
func (p *Problem) Solution(f Fit) Solution {
	system := p.newRowSystem(f, corpus.Users)
	users := p.whiten(system, f, corpus.Users)
	items := &ItemFactors{Settings: f.Settings, system: *system, ridge: f.ridge, tau: f.tau}
	items.findGains()
	if !p.loss.Interest {
		g := &p.geometry[corpus.Users]
		items.pattern = p.pattern
		items.norms = g.norms
		items.regression = g.vectorsOf(users).w
	}
	return Solution{Items: items, Users: users}
}

// Resume returns the fit from which to go on after SolveUsers. It takes over the storage of the users' vectors.
func (p *Problem) Resume(s Solution) Fit {
	system := &s.Items.system
	f := Fit{Settings: s.Items.Settings, ridge: s.Items.ridge, tau: s.Items.tau}
	f = p.unwhiten(system, f, corpus.Users, s.Users)
	f.factors[corpus.Items] = p.team.Mul(system.basis, system.r).Columns(s.Items.Rank())
	if p.loss.Interest {
		p.workers.scaleRows(f.factors[corpus.Users], p.weights[corpus.Users]) // they were solved at weight 1
	} else {
		f.bias[corpus.Items] = system.levels
	}
	return f
}

// SolveUsers solves every user from their ratings, less exactly than SolveUser.
func (it *ItemFactors) SolveUsers(w *Workers, ratings *corpus.Views) Solution {
	users := dense.New(ratings.Rows(corpus.Users), it.system.basis.Cols)
	reads := lookupsIn(it.system.levels, it.system.basis, it.pattern)
	w.eachRange(ratings.By[corpus.Users], func(s *Scratch, first, end int) {
		for u := first; u < end; u++ {
			reads.prefetch(ratings.By[corpus.Users], u)
			items, values := ratings.By[corpus.Users].Row(u)
			it.solveUser(s, users.Row(u), items, values, resumeEffort)
		}
	})
	return Solution{Items: it, Users: users}
}

// Biases returns the damped means of users and of items, whose sum is the baseline's rating.
func Biases(w *Workers, ratings *corpus.Views) (bias [2][]float32) {
	const ridge, sweeps = 5, 2
	for _, side := range corpus.Sides {
		bias[side] = make([]float32, ratings.Rows(side))
	}
	update := func(side corpus.Side) {
		bias[side] = sumResiduals(w, ratings, side, bias[side.Other()])
		for row := range bias[side] {
			bias[side][row] /= float32(ridge + ratings.Count(side, row))
		}
	}
	for range sweeps {
		update(corpus.Items)
		update(corpus.Users)
	}
	return bias
}

// SVD turns whitened vectors into rows of U and V, where X = U·Σ·Vᵀ. Exports use
// that form; serving does not.
type SVD struct {
	Sigma []float64
	toU   dense.Matrix // its last column gives the user's bias
	toV   dense.Matrix
}

// SVD decomposes the solution's X. A rating model's Σ and biases are multiplied by unit.
func (s Solution) SVD(w *Workers, unit float64) SVD {
	team := w.Team
	system, rank := &s.Items.system, s.Items.Rank()
	unwhiten := system.rInverse.T()
	toP, toQ := unwhiten.Columns(rank), system.r.Columns(rank)
	// The R of a QR factorization stands in for the users' factors, which lie on all the workers.
	users := team.Mul(choleskyQR(w.gram(corpus.Users, s.Users, nil)).r, toP)
	toU, sigma, toV := team.ProductSVD(users, team.Mul(s.Items.ScoringBasis(), toQ))
	toBias := make([]float32, unwhiten.Rows)
	if !system.loss.Interest {
		for k := range toBias {
			toBias[k] = float32(unit * unwhiten.At(k, rank))
		}
		for k := range sigma {
			sigma[k] *= unit
		}
	}
	return SVD{Sigma: sigma, toU: appendColumn(team.Mul(toP, toU), toBias), toV: team.Mul(toQ, toV)}
}

// User returns the row of U and the bias of the user x. A nil x is zero.
func (d SVD) User(x []float32) (u []float32, bias float32) {
	u = rowTimes(x, d.toU)
	return u[:len(d.Sigma)], u[len(d.Sigma)]
}

// Item returns an item's row of V.
func (d SVD) Item(items *ItemFactors, item int32) []float32 {
	v := rowTimes(items.Basis().Row(int(item)), d.toV)
	kernel.Axpby(0, v, items.Gain(item), v)
	return v[:len(d.Sigma)]
}

// MeanUser returns the mean of the users' vectors.
func (s Solution) MeanUser(w *Workers) []float32 {
	share := 1 / float32(collective.Total(w.Group, s.Users.Rows))
	return w.sumRows(corpus.Users, s.Users, func(int) float32 { return share })
}
