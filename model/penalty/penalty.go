// Package penalty holds the nuclear norm and ten nonconvex penalties on a
// matrix's singular values, each with its value, supergradient, proximal map
// and threshold. [Custom] makes a penalty from a function and its derivative.
//
// Every penalty is concave and nondecreasing on [0, ∞) and is zero at zero.
// The methods assume sigma ≥ 0, step > 0 and parameters that pass Validate.
//
// Table I of the FaNCL paper defines capped ℓ1, LSP, TNN, SCAD and MCP, and
// Table I of the IRNN paper the other nonconvex ones. Where a formula here differs from
// the printed one, docs/internals/papers.md says why. In the code, mu is step·Lambda.
package penalty

import (
	"errors"
	"fmt"
	"math"
)

// Penalty is the cost of one singular value. The argument i is that value's
// position in descending order, from 0. Only [TNN] depends on it.
type Penalty interface {
	// Value returns the cost of sigma.
	Value(i int, sigma float64) float64
	// Supergradient returns the slope of a line that touches Value at sigma
	// and lies nowhere below it. It may be +Inf at zero.
	Supergradient(i int, sigma float64) float64
	// Prox returns the y ≥ 0 that minimises (y-sigma)²/2 + step·Value(i, y).
	// That is equation (2) of the FaNCL paper.
	Prox(i int, sigma, step float64) float64
	// Threshold returns the sigma below which Prox is zero and above which
	// it is positive: the γ of that paper's Proposition III.1.
	Threshold(i int, step float64) float64
	// Strength returns the penalty's Lambda.
	Strength() float64
	// WithLambda returns a copy with another Lambda, for continuation.
	WithLambda(lambda float64) Penalty
	// Validate reports a parameter that is out of range.
	Validate() error
}

// Sum returns the penalty of a matrix with the given descending singular values.
func Sum(p Penalty, sigma []float64) float64 {
	total := 0.0
	for i, s := range sigma {
		total += p.Value(i, s)
	}
	return total
}

// bestCandidate returns whichever of zero and the candidates has the lowest
// proximal objective. It leaves out the objective at zero, sigma²/2, which
// could swamp a small difference.
func bestCandidate(p Penalty, sigma, step float64, candidates ...float64) float64 {
	best, lowest := 0.0, 0.0
	for _, y := range candidates {
		if y <= 0 {
			continue
		}
		objective := y*(y/2-sigma) + step*p.Value(0, y)
		if objective < lowest {
			best, lowest = y, objective
		}
	}
	return best
}

func checkLambda(name string, lambda float64) error {
	if lambda >= 0 && !math.IsInf(lambda, 1) {
		return nil
	}
	return fmt.Errorf("penalty: %s needs a finite Lambda of 0 or more, not %v", name, lambda)
}

// checkShape validates Lambda and a shape parameter that must exceed floor.
func checkShape(name string, lambda float64, field string, value, floor float64) error {
	var shapeErr error
	inRange := value > floor && !math.IsInf(value, 1)
	if !inRange {
		shapeErr = fmt.Errorf("penalty: %s needs a finite %s above %v, not %v", name, field, floor, value)
	}
	return errors.Join(checkLambda(name, lambda), shapeErr)
}
