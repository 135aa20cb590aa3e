package penalty

import (
	"fmt"
	"math"
)

// Lp is Lambda·σ^P, with 0 < P < 1. Its slope at zero is infinite, so a
// reweighted solver can never raise the rank of its start.
type Lp struct{ Lambda, P float64 }

// Value implements [Penalty].
func (p Lp) Value(_ int, sigma float64) float64 { return p.Lambda * math.Pow(sigma, p.P) }

// Supergradient implements [Penalty].
func (p Lp) Supergradient(_ int, sigma float64) float64 {
	if p.Lambda == 0 {
		return 0 // not 0·Inf
	}
	return p.Lambda * p.P * math.Pow(sigma, p.P-1)
}

// Prox implements [Penalty].
func (p Lp) Prox(_ int, sigma, step float64) float64 { return fixedPointProx(p, sigma, step) }

// Threshold implements [Penalty].
func (p Lp) Threshold(_ int, step float64) float64 {
	// At the threshold, the minimiser jumps from zero to this value.
	jump := math.Pow(2*step*p.Lambda*(1-p.P), 1/(2-p.P))
	return jump * (2 - p.P) / (2 * (1 - p.P))
}

// Strength implements [Penalty].
func (p Lp) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p Lp) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p Lp) Validate() error {
	if !(p.P > 0 && p.P < 1) {
		return fmt.Errorf("penalty: Lp needs a P strictly between 0 and 1, not %v", p.P)
	}
	return checkLambda("Lp", p.Lambda)
}

// Geman is Lambda·σ / (σ + Gamma), with Gamma > 0.
type Geman struct{ Lambda, Gamma float64 }

// Value implements [Penalty].
func (p Geman) Value(_ int, sigma float64) float64 { return p.Lambda * sigma / (sigma + p.Gamma) }

// Supergradient implements [Penalty].
func (p Geman) Supergradient(_ int, sigma float64) float64 {
	return p.Lambda * p.Gamma / ((sigma + p.Gamma) * (sigma + p.Gamma))
}

// Prox implements [Penalty].
func (p Geman) Prox(_ int, sigma, step float64) float64 { return fixedPointProx(p, sigma, step) }

// Threshold implements [Penalty].
func (p Geman) Threshold(_ int, step float64) float64 {
	mu := step * p.Lambda
	if 2*mu <= p.Gamma*p.Gamma {
		return mu / p.Gamma // the proximal objective is convex
	}
	return math.Sqrt(2*mu) - p.Gamma/2
}

// Strength implements [Penalty].
func (p Geman) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p Geman) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p Geman) Validate() error { return checkShape("Geman", p.Lambda, "Gamma", p.Gamma, 0) }

// Laplace is Lambda·(1 - exp(-σ/Gamma)), with Gamma > 0.
type Laplace struct{ Lambda, Gamma float64 }

// Value implements [Penalty].
func (p Laplace) Value(_ int, sigma float64) float64 { return -p.Lambda * math.Expm1(-sigma/p.Gamma) }

// Supergradient implements [Penalty].
func (p Laplace) Supergradient(_ int, sigma float64) float64 {
	return p.Lambda / p.Gamma * math.Exp(-sigma/p.Gamma)
}

// Prox implements [Penalty].
func (p Laplace) Prox(_ int, sigma, step float64) float64 { return fixedPointProx(p, sigma, step) }

// Threshold implements [Penalty].
func (p Laplace) Threshold(_ int, step float64) float64 { return searchThreshold(p, step) }

// Strength implements [Penalty].
func (p Laplace) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p Laplace) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p Laplace) Validate() error { return checkShape("Laplace", p.Lambda, "Gamma", p.Gamma, 0) }

// ETP is the exponential-type penalty
// Lambda·(1 - exp(-Gamma·σ)) / (1 - exp(-Gamma)), with Gamma > 0.
type ETP struct{ Lambda, Gamma float64 }

// Value implements [Penalty].
func (p ETP) Value(_ int, sigma float64) float64 { return p.asLaplace().Value(0, sigma) }

// Supergradient implements [Penalty].
func (p ETP) Supergradient(_ int, sigma float64) float64 {
	return p.asLaplace().Supergradient(0, sigma)
}

// Prox implements [Penalty].
func (p ETP) Prox(_ int, sigma, step float64) float64 { return p.asLaplace().Prox(0, sigma, step) }

// Threshold implements [Penalty].
func (p ETP) Threshold(_ int, step float64) float64 { return p.asLaplace().Threshold(0, step) }

// Strength implements [Penalty].
func (p ETP) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p ETP) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p ETP) Validate() error { return checkShape("ETP", p.Lambda, "Gamma", p.Gamma, 0) }

// asLaplace returns the same function in Laplace's parameters.
func (p ETP) asLaplace() Laplace {
	return Laplace{Lambda: -p.Lambda / math.Expm1(-p.Gamma), Gamma: 1 / p.Gamma}
}
