package model

import (
	"fancl/model/dense"
	"fancl/model/internal/kernel"
	"math"
)

// part is the item side of a rating or an interest model: all that is needed to
// solve a user, and to start another fit. It holds nothing about any one user.
type part struct {
	frame
	settings
	ridge []float64
	tau   float64
	gains []float32 // of the interest model: by which an item's product is multiplied

	// Of the rating model: a user's centre is their row of Z times weights.
	pattern dense.Matrix
	norms   patternNorms
	weights dense.Matrix
}

// export returns f's item side, and its users in the same coordinates.
func (p *problem) export(f fit) solved {
	out := &part{frame: p.frame(f, userSide), settings: f.settings, ridge: f.ridge, tau: f.tau}
	users := p.enter(out.frame, f, userSide)
	out.findGains()
	if g := &p.sides[userSide]; !p.loss.interest {
		out.pattern, out.norms, out.weights = p.pattern, g.norms, g.weights(p.team, users)
	}
	return solved{out, users}
}

// findGains undoes the items' weights, as far as the settings want.
func (pt *part) findGains() {
	if !pt.loss.interest {
		return
	}
	pt.gains = make([]float32, len(pt.bias))
	for item, weight := range pt.bias {
		if pt.gains[item] = 1 / weight; pt.restore != 1 {
			pt.gains[item] = float32(math.Pow(float64(weight), -pt.restore))
		}
	}
}

func (pt *part) gain(item int32) float32 {
	if pt.gains == nil {
		return 1
	}
	return pt.gains[item]
}

// scoring returns the basis with the gains in it.
func (pt *part) scoring() dense.Matrix {
	if pt.gains == nil {
		return pt.basis
	}
	return stack(pt.basis, pt.gains, dense.Matrix{})
}

// user returns the problem of a user with the given standard values. Its centre lives in s.
func (pt *part) user(s *scratch, index []int32, values []float32) row {
	width := pt.basis.Stride()
	r := row{index: index, values: values, d: 1, weight: 1}
	buffer := grown(&s.centre, width+pt.pattern.Stride())
	clear(buffer)
	r.centre = buffer[:width]
	if !pt.loss.interest {
		z := buffer[width:]
		kernel.Gather(z, pt.pattern.Data, index, s.constant(len(index), 1))
		r.d = pt.norms.finish(z, len(index))
		kernel.Gather(r.centre, pt.weights.Data, patternColumns[:len(z)], z)
	}
	return r
}

const widestPattern = 256 // that a stored model may have

var patternColumns = ascending(widestPattern)

func ascending(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}

// solveUser sets x to the user's vector.
func (pt *part) solveUser(s *scratch, x []float32, index []int32, values []float32, e effort) {
	r := pt.user(s, index, values)
	copy(x, r.centre)
	pt.solve(s, x, r, e)
}

// carried returns the part for other items, where from[i] is the old number of
// item i, and for another scale. Its predictions stay what they were.
func (pt *part) carried(from []int32, old, now *scale) *part {
	pick := func(m dense.Matrix) dense.Matrix {
		out := dense.New(len(from), m.Cols)
		for i, source := range from {
			copy(out.Row(i), m.Row(int(source)))
		}
		return out
	}
	out, stretch, shift := *pt, old.spread/now.spread, (old.mean-now.mean)/now.spread
	out.basis, out.bias = pick(pt.basis), make([]float32, len(from))
	if pt.loss.interest {
		out.loss, stretch, shift = interestLoss(now), 1, 0
		out.loss.alpha = pt.loss.alpha
	} else {
		out.pattern, out.weights = pick(pt.pattern), pt.weights.Columns(pt.weights.Cols)
		out.weights.Scale(stretch)
	}
	for i, source := range from {
		out.bias[i] = float32(stretch*float64(pt.bias[source]) + shift)
	}
	out.findGains()
	return &out
}

// solveUsers returns the vector of every user in data.
func (c *crew) solveUsers(pt *part, data views) dense.Matrix {
	rows, _ := data[userSide].Dims()
	users := dense.New(rows, pt.basis.Cols)
	(&problem{crew: c, data: data}).eachRow(userSide, func(s *scratch, u int) float64 {
		index, values := data[userSide].Row(u)
		pt.solveUser(s, users.Row(u), index, values, startEffort)
		return 0
	})
	return users
}

// resume undoes export.
func (p *problem) resume(pt *part, users dense.Matrix) fit {
	f := p.leave(pt.frame, fit{settings: pt.settings, ridge: pt.ridge, tau: pt.tau}, userSide, users)
	f.factors[itemSide], f.bias[itemSide] = p.team.Mul(pt.basis, pt.r).Columns(len(pt.ridge)), pt.bias
	if p.loss.interest {
		f.factors[userSide].ScaleRows(p.weights[userSide]) // a user is solved at weight 1
	}
	return f
}
