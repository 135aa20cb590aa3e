package model

import (
	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// scratch is one goroutine's buffers.
type scratch struct {
	targets, weights, products []float32
	trusted, trustedTargets    []float32
	constants                  [2][]float32
	vectors, centre, standard  []float32
	_                          [64]byte // keeps neighbours off each other's cache line
}

func grown(buffer *[]float32, n int) []float32 {
	if cap(*buffer) < n {
		*buffer = kernel.Aligned(n + n/4)
	}
	return (*buffer)[:n]
}

// constant returns n zeros or n ones, which must not be changed.
func (s *scratch) constant(n, value int) []float32 {
	if len(s.constants[value]) < n {
		s.constants[value] = make([]float32, 2*n)
		for e := range s.constants[value] {
			s.constants[value][e] = float32(value)
		}
	}
	return s.constants[value][:n]
}

// rowSystem is the least-squares problem of any one row, given the other side.
// Its coordinates are whitened, so that a row x minimises
//
//	½ d ‖x − centre‖² + Σ ½ w (x·q)² − t x·q
//
// over the rows q of basis that it has entries for.
type rowSystem struct {
	loss       loss
	basis      dense.Matrix
	bias       []float32 // of the other side's rows; for the interest model, their weights
	meanSquare []float32 // of basis's columns over all entries: the preconditioner
}

// effort bounds a solve by its steps, and by the fall in its squared residual.
type effort struct {
	steps     int
	tolerance float32
}

var (
	sweepEffort = effort{2, 1e-3}
	startEffort = effort{8, 1e-4}
	fullEffort  = effort{60, 1e-6}
)

// row is one user's or item's share of a rowSystem.
type row struct {
	index  []int32
	values []float32
	centre []float32
	d      float32
	weight float32 // of the interest model's targets
}

// solve improves x in place. No step raises the objective.
func (sys *rowSystem) solve(s *scratch, x []float32, r row, e effort) {
	t, w := sys.loss.terms(s, r, sys.bias)
	if !sys.loss.robust {
		sys.descend(s, x, r, t, w, e)
		return
	}
	for pass := range (e.steps + 9) / 10 {
		trustedT, trustedW := sys.trusted(s, x, r.index, t)
		if pass == 0 && e != sweepEffort {
			trustedT, trustedW = t, w // misses from the centre say little about outliers
		}
		sys.descend(s, x, r, trustedT, trustedW, e)
	}
}

// trusted reweighs a row's entries, which bounds the robust loss from above at x.
func (sys *rowSystem) trusted(s *scratch, x []float32, index []int32, targets []float32) (t, w []float32) {
	t, w = grown(&s.trustedTargets, len(index)), grown(&s.trusted, len(index))
	kernel.Dots(w, x, sys.basis.Data, index)
	for e, target := range targets {
		w[e] = trust(target - w[e])
		t[e] = w[e] * target
	}
	return t, w
}

// descend runs conjugate gradients with a diagonal preconditioner.
func (sys *rowSystem) descend(s *scratch, x []float32, r row, t, w []float32, e effort) {
	n := len(x)
	all := grown(&s.vectors, 5*n)
	residual, diagonal, scaled, direction, pulled := all[:n], all[n:2*n], all[2*n:3*n], all[3*n:4*n], all[4*n:]
	copy(residual, r.centre)
	kernel.Axpby(-r.d, x, r.d, residual)
	kernel.ResidualGather(residual, x, sys.basis.Data, r.index, t, w)

	weight := float32(len(w))
	if sys.loss.interest {
		weight *= sys.loss.alpha
	}
	copy(diagonal, sys.meanSquare)
	kernel.Axpby(r.d, s.constant(n, 1), weight, diagonal)
	kernel.Div(direction, residual, diagonal)
	size := kernel.Dot(residual, direction)
	enough := max(e.tolerance*size, 1e-20)

	for step := 1; size > enough; step++ {
		copy(pulled, direction)
		kernel.Axpby(0, direction, -r.d, pulled)
		kernel.ResidualGather(pulled, direction, sys.basis.Data, r.index, s.constant(len(w), 0), w)
		length := -size / kernel.Dot(direction, pulled)
		kernel.Axpby(length, direction, 1, x)
		if step == e.steps {
			return
		}
		kernel.Axpby(length, pulled, 1, residual)
		kernel.Div(scaled, residual, diagonal)
		next := kernel.Dot(residual, scaled)
		kernel.Axpby(1, scaled, next/size, direction)
		size = next
	}
}
