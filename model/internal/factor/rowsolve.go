package factor

import (
	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// rowSystem is the least-squares problem of any one row, given the other side.
//
// Its coordinates are whitened. RᵀR is the part of the Hessian that all rows
// share, and a row of [factors, bias] becomes that row times Rᵀ. There a row x
// minimizes
//
//	½ d ‖x − center‖² + Σ ½ w (x·q)² − t x·q
//
// over the rows q of basis for which it has entries.
type rowSystem struct {
	loss        Loss
	basis       dense.Matrix // the other side's rows times R⁻¹
	levels      []float32    // of the other side's rows: biases, or the interest model's weights
	meanSquare  []float32    // of basis's columns over all entries: the preconditioner
	r, rInverse dense.Matrix
}

func (sys *rowSystem) lookups() lookups { return lookupsIn(sys.levels, sys.basis) }

// row is what one user or item brings to a rowSystem.
type row struct {
	piece
	center []float32
	d      float32
	weight float32 // of the interest model: the factor on the row's targets
}

// effort bounds a solve.
type effort struct {
	steps     int     // of conjugate gradients
	tolerance float32 // stop once the squared residual has fallen to this share
	warm      bool    // the solve starts from an earlier solution, not from the center
}

var (
	sweepEffort  = effort{steps: 2, tolerance: 1e-3, warm: true} // within a fit
	resumeEffort = effort{steps: 8, tolerance: 1e-4}             // for all users, at a warm start
	fullEffort   = effort{steps: 60, tolerance: 1e-6}            // for one user who is to be served
)

// solve improves x in place. No step raises the objective.
func (sys *rowSystem) solve(s *Scratch, x []float32, r row, e effort) {
	t, w := sys.loss.terms(s, r.piece, r.weight, sys.levels)
	if !sys.loss.Robust {
		sys.conjugateGradients(s, x, r, t, w, e)
		return
	}
	// Iteratively reweighted least squares. Residuals from the center say little
	// about outliers, so a solve that starts there first takes a plain pass.
	const stepsPerPass = 10
	for pass := range (e.steps + stepsPerPass - 1) / stepsPerPass {
		passT, passW := t, w
		if pass > 0 || e.warm {
			passT, passW = sys.reweight(s, x, r.index, t)
		}
		sys.conjugateGradients(s, x, r, passT, passW, e)
	}
}

// reweight returns the terms of the quadratic that bounds the robust loss from above at x.
func (sys *rowSystem) reweight(s *Scratch, x []float32, index []int32, targets []float32) (t, w []float32) {
	t = s.robustTargets.Take(len(index))
	w = s.robustWeights.Take(len(index))
	kernel.Dots(w, x, sys.basis.Data, index) // w holds the products until each is replaced
	for e, target := range targets {
		w[e] = InlierShare(target - w[e])
		t[e] = w[e] * target
	}
	return t, w
}

// conjugateGradients improves x for the terms t and w.
func (sys *rowSystem) conjugateGradients(s *Scratch, x []float32, r row, t, w []float32, e effort) {
	n := len(x)
	buffer := s.vectors.Take(4 * n)
	clear(buffer)
	c := iterate{
		x:         x,
		residual:  buffer[:n],
		direction: buffer[n : 2*n],
		change:    buffer[2*n : 3*n],
		diagonal:  buffer[3*n:],
		d:         r.d,
	}
	sys.findDiagonal(s, c.diagonal, r.d, len(w))
	kernel.ResidualGather(c.residual, x, sys.basis.Data, r.index, t, w)
	c.begin(r.center, e.tolerance)
	for step := 1; c.goesOn(); step++ {
		kernel.ResidualGather(c.change, c.direction, sys.basis.Data, r.index, s.zeros(len(w)), w)
		length := c.move()
		if step == e.steps {
			return
		}
		c.turn(length)
	}
}

// findDiagonal sets the preconditioner of a row with so many entries: d + Σ w q², with each q² replaced by its mean.
func (sys *rowSystem) findDiagonal(s *Scratch, diagonal []float32, d float32, entries int) {
	totalWeight := float32(entries)
	if sys.loss.Interest {
		totalWeight *= sys.loss.alpha
	}
	copy(diagonal, sys.meanSquare)
	kernel.Axpby(d, s.ones(len(diagonal)), totalWeight, diagonal)
}

// iterate is the state of preconditioned conjugate gradients on one row. The
// caller makes the sums over the row's entries, which for an item lie on all the workers.
type iterate struct {
	x, residual, direction, diagonal []float32

	change []float32 // of the residual along direction: −Hessian·direction
	d      float32
	progress
}

// progress is the squared length of the preconditioned residual, and the length at which to stop.
type progress struct {
	size, enough float32
}

func (p progress) goesOn() bool { return p.size > p.enough }

// begin needs Σ (t − w x·q) q in residual.
func (c *iterate) begin(center []float32, tolerance float32) {
	kernel.Axpby(c.d, center, 1, c.residual)
	kernel.Axpby(-c.d, c.x, 1, c.residual)
	kernel.Div(c.direction, c.residual, c.diagonal)
	c.size = kernel.Dot(c.residual, c.direction)
	c.enough = max(tolerance*c.size, 1e-20)
}

// move takes x to the lowest point along direction. It needs −Σ w (direction·q) q in change.
func (c *iterate) move() (length float32) {
	kernel.Axpby(-c.d, c.direction, 1, c.change)
	length = -c.size / kernel.Dot(c.direction, c.change)
	kernel.Axpby(length, c.direction, 1, c.x)
	return length
}

// turn finds the next direction, and clears change.
func (c *iterate) turn(length float32) {
	kernel.Axpby(length, c.change, 1, c.residual)
	scaled := c.change
	kernel.Div(scaled, c.residual, c.diagonal)
	size := kernel.Dot(c.residual, scaled)
	kernel.Axpby(1, scaled, size/c.size, c.direction)
	c.size = size
	clear(c.change)
}
