package factor

import (
	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
	"fancl/model/penalty"
)

// Objective returns F at any fit.
func (p *Problem) Objective(f Fit) float64 {
	return p.lossAt(f) + p.spectralCost(f.Settings, p.pointAt(f).singularValues()) + p.biasCost(f)
}

// lossAt returns the loss on the entries that have a rating.
func (p *Problem) lossAt(f Fit) float64 {
	descent := p.descentOf(f, corpus.Users)
	reads := lookupsIn(descent.otherLevels, descent.other)
	loss := p.workers.sumPieces(p.ratings.By[corpus.Users], reads, func(s *Scratch, r piece) float64 {
		_, loss := descent.at(s, r)
		return loss
	})
	return collective.Total(p.workers.Group, loss)
}

// descent is minus the sparse part of the gradient in X, by the rows of one side.
// It is found anew at each use, as a copy would take as much memory as the ratings.
type descent struct {
	loss                Loss
	own, other          dense.Matrix
	levels, otherLevels []float32
}

func (p *Problem) descentOf(f Fit, side corpus.Side) *descent {
	return &descent{
		loss:        p.loss.withAlpha(f.Settings.Alpha),
		own:         f.factors[side],
		other:       f.factors[side.Other()],
		levels:      p.levels(f, side),
		otherLevels: p.levels(f, side.Other()),
	}
}

// at returns the descent at a piece's entries, in s, and their loss.
func (d *descent) at(s *Scratch, r piece) (entries []float32, loss float64) {
	entries = s.targets.Take(len(r.index))
	if d.other.Cols == 0 {
		clear(entries)
	} else {
		kernel.Dots(entries, d.own.Row(r.row), d.other.Data, r.index)
	}
	return entries, d.loss.descent(entries, r, d.levels[r.row], d.otherLevels)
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
		cost += f.Settings.BiasRidge / 2 * p.geometry[side].squaredNorm(bias)
	}
	return cost
}
