package model

import (
	"fmt"

	"fancl/model/dense"
)

// previousTwin returns the last twin, carried over to this corpus and scored on it.
func (r *run) previousTwin() (p pair) {
	old := r.options.Previous
	if old == nil || old.twin.holdShare == 0 || r.holdShare == 0 {
		return p
	}
	from := make([]int32, len(r.corpus.items)+1)
	for i := range from {
		from[i] = int32(len(old.items))
		if i < len(r.corpus.items) {
			if item, known := old.Item(r.corpus.items[i]); known {
				from[i] = item
			}
		}
	}
	carry := func(pt *part) solved {
		if pt == nil {
			return solved{}
		}
		pt = pt.carried(from, old.scale, &r.corpus.scale)
		return solved{pt, r.solveUsers(pt, r.corpus.kept)}
	}
	if p.rating = carry(old.twin.rating); !r.options.RatingsOnly {
		p.interest = carry(old.twin.interest)
	}
	r.scoreRatings(&p)
	r.scoreLists(&p)
	return p
}

func (r *run) canResume(previous pair) bool {
	o := r.options
	return !o.Cold && (previous.rating.part != nil || o.Implicit) && (previous.interest.part != nil || o.RatingsOnly) &&
		o.Previous.penalty == o.Penalty && o.Previous.main().loss.robust == (o.Robust && !o.Implicit)
}

func (r *run) scoreRatings(p *pair) {
	if p.rating.part != nil {
		p.misses = r.judge.misses(p.rating)
	}
	p.noise = r.judge.noise(p.misses)
}

func (r *run) scoreLists(p *pair) {
	if p.interest.part != nil {
		p.gains = r.judge.gains(p.rating, p.interest, p.noise)
	}
}

func (r *run) scores(p pair) Scores {
	return Scores{RMSE: r.judge.rmse(p.misses) * r.corpus.scale.spread, NDCG: p.gains.mean()}
}

const notFinite = "the fit is not finite"

// fault says why twins should not replace the previous ones, or returns "".
func (r *run) fault(twins, previous pair) string {
	const squaredErrorShare, gainShare = 0.01, 0.03
	now, before := r.scores(twins), r.scores(previous)
	switch {
	case !twins.rating.finite() || !twins.interest.finite():
		return notFinite
	case twins.misses.clearlyAbove(previous.misses, squaredErrorShare):
		return fmt.Sprintf("the held-out RMSE of %.4f is clearly worse than the current model's %.4f on the same pairs", now.RMSE, before.RMSE)
	case previous.gains.clearlyAbove(twins.gains, gainShare):
		return fmt.Sprintf("the held-out NDCG@10 of %.4f is clearly worse than the current model's %.4f on the same pairs", now.NDCG, before.NDCG)
	}
	return ""
}

func (pt *part) finite() bool {
	if pt == nil {
		return true
	}
	sum := float32(0)
	for _, values := range [][]float32{pt.basis.Data, pt.bias, pt.weights.Data, pt.r.Data, pt.rInverse.Data, pt.pattern.Data} {
		for _, v := range values {
			sum += v - v
		}
	}
	return sum == 0
}

// baseline scores plain damped means, and the most rated items.
func (r *run) baseline() (s Scores) {
	const ridge, sweeps = 5, 2
	if r.holdShare == 0 {
		return s
	}
	if !r.options.RatingsOnly {
		s.NDCG = r.judge.gains(solved{}, solved{}, 0).mean()
	}
	if r.options.Implicit {
		return s
	}
	users, items := r.corpus.kept[userSide].Dims()
	bias := [2][]float32{make([]float32, users), make([]float32, items)}
	for turn := range 2 * sweeps {
		side := 1 - turn%2
		r.corpus.kept[side].SumRows(r.team, func(_, row int) float64 {
			index, values := r.corpus.kept[side].Row(row)
			sum, other := float32(0), bias[1-side]
			for e, i := range index {
				sum += values[e] - other[i]
			}
			bias[side][row] = sum / float32(ridge+len(index))
			return 0
		})
	}
	means := &part{frame: frame{rowSystem: rowSystem{basis: withColumn(dense.New(items, 0), r.scratch[0].constant(items, 1)), bias: bias[itemSide]}}}
	s.RMSE = r.judge.rmse(r.judge.misses(solved{means, withColumn(dense.New(users, 0), bias[userSide])})) * r.corpus.scale.spread
	return s
}
