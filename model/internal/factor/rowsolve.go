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

// row is what one user or item brings to a rowSystem.
type row struct {
	index  []int32
	values []float32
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
	t, w := sys.loss.terms(s, r, sys.levels)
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

// conjugateGradients improves x for the terms t and w, with a diagonal preconditioner.
func (sys *rowSystem) conjugateGradients(s *Scratch, x []float32, r row, t, w []float32, e effort) {
	n := len(x)
	vectors := s.vectors.Take(5 * n)
	residual := vectors[:n]
	diagonal := vectors[n : 2*n]
	scaled := vectors[2*n : 3*n] // residual / diagonal
	direction := vectors[3*n : 4*n]
	change := vectors[4*n:] // of the residual along direction: −Hessian·direction

	// residual = d (center − x) + Σ (t − w x·q) q
	copy(residual, r.center)
	kernel.Axpby(-r.d, x, r.d, residual)
	kernel.ResidualGather(residual, x, sys.basis.Data, r.index, t, w)

	// diagonal = d + Σ w q², with each q² replaced by its mean
	totalWeight := float32(len(w))
	if sys.loss.Interest {
		totalWeight *= sys.loss.alpha
	}
	copy(diagonal, sys.meanSquare)
	kernel.Axpby(r.d, s.ones(n), totalWeight, diagonal)

	kernel.Div(direction, residual, diagonal)
	size := kernel.Dot(residual, direction)
	enough := max(e.tolerance*size, 1e-20)
	for step := 1; size > enough; step++ {
		copy(change, direction)
		kernel.Axpby(0, direction, -r.d, change)
		kernel.ResidualGather(change, direction, sys.basis.Data, r.index, s.zeros(len(w)), w)
		length := -size / kernel.Dot(direction, change)
		kernel.Axpby(length, direction, 1, x)
		if step == e.steps {
			return
		}
		kernel.Axpby(length, change, 1, residual)
		kernel.Div(scaled, residual, diagonal)
		nextSize := kernel.Dot(residual, scaled)
		kernel.Axpby(1, scaled, nextSize/size, direction)
		size = nextSize
	}
}
