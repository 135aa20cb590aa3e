package penalty

import (
	"fmt"
	"math"
)

// Nuclear is the convex penalty Lambda·σ.
type Nuclear struct{ Lambda float64 }

// Value implements [Penalty].
func (p Nuclear) Value(_ int, sigma float64) float64 { return p.Lambda * sigma }

// Supergradient implements [Penalty].
func (p Nuclear) Supergradient(_ int, _ float64) float64 { return p.Lambda }

// Prox implements [Penalty].
func (p Nuclear) Prox(_ int, sigma, step float64) float64 { return max(sigma-step*p.Lambda, 0) }

// Threshold implements [Penalty].
func (p Nuclear) Threshold(_ int, step float64) float64 { return step * p.Lambda }

// Strength implements [Penalty].
func (p Nuclear) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p Nuclear) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p Nuclear) Validate() error { return checkLambda("Nuclear", p.Lambda) }

// CappedL1 is Lambda·min(σ, Theta), with Theta > 0.
type CappedL1 struct{ Lambda, Theta float64 }

// Value implements [Penalty].
func (p CappedL1) Value(_ int, sigma float64) float64 { return p.Lambda * min(sigma, p.Theta) }

// Supergradient implements [Penalty].
func (p CappedL1) Supergradient(_ int, sigma float64) float64 {
	if sigma < p.Theta {
		return p.Lambda
	}
	return 0
}

// Prox implements [Penalty].
func (p CappedL1) Prox(_ int, sigma, step float64) float64 {
	// Minimise each of the two pieces, and take the better result.
	belowCap := min(sigma-step*p.Lambda, p.Theta)
	aboveCap := max(sigma, p.Theta)
	return bestCandidate(p, sigma, step, belowCap, aboveCap)
}

// Threshold implements [Penalty].
func (p CappedL1) Threshold(_ int, step float64) float64 {
	// The piece below the cap beats zero from mu on, and the one above from √(2·mu·Theta).
	mu := step * p.Lambda
	return min(mu, math.Sqrt(2*mu*p.Theta))
}

// Strength implements [Penalty].
func (p CappedL1) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p CappedL1) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p CappedL1) Validate() error { return checkShape("CappedL1", p.Lambda, "Theta", p.Theta, 0) }

// TNN is the truncated nuclear norm: the Theta largest singular values are
// free, and each of the others costs Lambda·σ.
type TNN struct {
	Lambda float64
	Theta  int
}

// Value implements [Penalty].
func (p TNN) Value(i int, sigma float64) float64 { return p.Supergradient(i, sigma) * sigma }

// Supergradient implements [Penalty].
func (p TNN) Supergradient(i int, _ float64) float64 {
	if i < p.Theta {
		return 0
	}
	return p.Lambda
}

// Prox implements [Penalty].
func (p TNN) Prox(i int, sigma, step float64) float64 { return max(sigma-p.Threshold(i, step), 0) }

// Threshold implements [Penalty].
func (p TNN) Threshold(i int, step float64) float64 { return step * p.Supergradient(i, 0) }

// Strength implements [Penalty].
func (p TNN) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p TNN) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p TNN) Validate() error {
	if p.Theta < 0 {
		return fmt.Errorf("penalty: TNN needs a Theta of 0 or more, not %d", p.Theta)
	}
	return checkLambda("TNN", p.Lambda)
}
