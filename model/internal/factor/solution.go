package factor

import (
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
		items.regression = g.regress(p.team, users)
	}
	return Solution{Items: items, Users: users}
}

// Resume returns the fit from which to go on after SolveUsers.
func (p *Problem) Resume(s Solution) Fit {
	system := &s.Items.system
	f := Fit{Settings: s.Items.Settings, ridge: s.Items.ridge, tau: s.Items.tau}
	f = p.unwhiten(system, f, corpus.Users, s.Users)
	f.factors[corpus.Items] = p.team.Mul(system.basis, system.r).Columns(s.Items.Rank())
	if p.loss.Interest {
		f.factors[corpus.Users].ScaleRows(p.weights[corpus.Users]) // they were solved at weight 1
	} else {
		f.bias[corpus.Items] = system.levels
	}
	return f
}

// SolveUsers solves every user from their ratings, less exactly than SolveUser.
func (it *ItemFactors) SolveUsers(w *Workers, ratings corpus.Views) Solution {
	users := dense.New(ratings.Rows(corpus.Users), it.system.basis.Cols)
	w.eachRow(ratings[corpus.Users], func(s *Scratch, u int) {
		items, values := ratings[corpus.Users].Row(u)
		it.solveUser(s, users.Row(u), items, values, resumeEffort)
	})
	return Solution{Items: it, Users: users}
}

// Biases returns the rating model that has only damped means of users and items.
// It is the baseline, and can be scored but not served.
func Biases(w *Workers, ratings corpus.Views) Solution {
	const ridge, sweeps = 5, 2
	var bias [2][]float32
	for _, side := range corpus.Sides {
		bias[side] = make([]float32, ratings.Rows(side))
	}
	update := func(side corpus.Side) {
		otherBias := bias[side.Other()]
		w.eachRow(ratings[side], func(_ *Scratch, row int) {
			index, values := ratings[side].Row(row)
			sum := float32(0)
			for e, other := range index {
				sum += values[e] - otherBias[other]
			}
			bias[side][row] = sum / float32(ridge+len(index))
		})
	}
	for range sweeps {
		update(corpus.Items)
		update(corpus.Users)
	}
	system := rowSystem{basis: columnMatrix(Repeat(1, ratings.Rows(corpus.Items))), levels: bias[corpus.Items]}
	return Solution{Items: &ItemFactors{system: system}, Users: columnMatrix(bias[corpus.Users])}
}

// SVD turns whitened vectors into rows of U and V, where X = U·Σ·Vᵀ. Exports use
// that form; serving does not.
type SVD struct {
	Sigma []float64
	toU   dense.Matrix // its last column gives the user's bias
	toV   dense.Matrix
}

// SVD decomposes the solution's X. A rating model's Σ and biases are multiplied by unit.
func (s Solution) SVD(team *dense.Team, unit float64) SVD {
	system, rank := &s.Items.system, s.Items.Rank()
	unwhiten := system.rInverse.T()
	toP, toQ := unwhiten.Columns(rank), system.r.Columns(rank)
	toU, sigma, toV := team.ProductSVD(team.Mul(s.Users, toP), team.Mul(s.Items.ScoringBasis(), toQ))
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
func (s Solution) MeanUser(team *dense.Team) []float32 {
	shares := columnMatrix(Repeat(1/float32(s.Users.Rows), s.Users.Rows))
	return team.TMul(shares, s.Users).Data
}
