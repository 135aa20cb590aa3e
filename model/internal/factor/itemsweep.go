package factor

import (
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// itemSweep takes each step of conjugate gradients on all items at once. So the workers
// exchange one matrix of sums a step, and each reads its users' vectors a band at a time.
type itemSweep struct {
	*sweep
	start                         dense.Matrix // x before the sweep, at which the robust loss is bounded
	residuals, directions, change dense.Matrix
	progress                      []progress
}

func (sw *sweep) solveItems() {
	items := &itemSweep{
		sweep:      sw,
		residuals:  dense.New(sw.x.Rows, sw.x.Cols),
		directions: dense.New(sw.x.Rows, sw.x.Cols),
		change:     dense.New(sw.x.Rows, sw.x.Cols),
		progress:   make([]progress, sw.x.Rows),
	}
	if sw.loss.Robust || sw.overrelaxed {
		items.start = clone(sw.x)
	}
	items.begin()
	for step := 1; step <= sweepEffort.steps && !sw.workers.Cancelled(); step++ {
		items.step(step == sweepEffort.steps)
	}
	sw.overrelax(sw.x, items.start)
}

func (sw *itemSweep) begin() {
	basis, reads := sw.system.basis.Data, sw.system.lookups()
	sw.workers.gatherSums(sw.ratings, corpus.Items, sw.residuals, reads, func(s *Scratch, r piece) float64 {
		t, w := sw.terms(s, r)
		kernel.ResidualGather(sw.residuals.Row(r.row), sw.x.Row(r.row), basis, r.index, t, w)
		return 0
	})
	sw.workers.eachTile(sw.x.Rows, func(s *Scratch, from, to int) {
		centers := sw.centersOf(s, from, to)
		for item := from; item < to; item++ {
			c := sw.iterateOf(s, item)
			c.begin(centers.Row(item-from), sweepEffort.tolerance)
			sw.progress[item] = c.progress
		}
	})
}

func (sw *itemSweep) step(last bool) {
	basis, reads := sw.system.basis.Data, lookupsIn(nil, sw.system.basis)
	sw.workers.gatherSums(sw.ratings, corpus.Items, sw.change, reads, func(s *Scratch, r piece) float64 {
		if sw.progress[r.row].goesOn() {
			w := sw.entryWeights(s, r)
			kernel.ResidualGather(sw.change.Row(r.row), sw.directions.Row(r.row), basis, r.index, s.zeros(len(w)), w)
		}
		return 0
	})
	sw.workers.eachTile(sw.x.Rows, func(s *Scratch, from, to int) {
		for item := from; item < to; item++ {
			if !sw.progress[item].goesOn() {
				continue
			}
			c := sw.iterateOf(s, item)
			length := c.move()
			if !last {
				c.turn(length)
			}
			sw.progress[item] = c.progress
		}
	})
}

// iterateOf returns an item's state. Its diagonal lives in s.
func (sw *itemSweep) iterateOf(s *Scratch, item int) iterate {
	c := iterate{
		x:         sw.x.Row(item),
		residual:  sw.residuals.Row(item),
		direction: sw.directions.Row(item),
		change:    sw.change.Row(item),
		diagonal:  s.vectors.Take(sw.x.Stride()),
		progress:  sw.progress[item],
	}
	c.d, _ = sw.scalars(item)
	sw.system.findDiagonal(s, c.diagonal, c.d, sw.ratings.Count(corpus.Items, item))
	return c
}

func (sw *itemSweep) terms(s *Scratch, r piece) (t, w []float32) {
	_, weight := sw.scalars(r.row)
	t, w = sw.system.loss.terms(s, r, weight, sw.system.levels)
	if sw.loss.Robust {
		return sw.system.reweight(s, sw.start.Row(r.row), r.index, t)
	}
	return t, w
}

// entryWeights is terms without t, which only the robust loss needs to find w.
func (sw *itemSweep) entryWeights(s *Scratch, r piece) []float32 {
	if sw.loss.Robust {
		_, w := sw.terms(s, r)
		return w
	}
	return sw.system.loss.weights(s, r.values)
}
