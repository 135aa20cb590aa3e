package penalty

import "math"

// LSP is the log-sum penalty Lambda·log(1 + σ/Theta), with Theta > 0.
type LSP struct{ Lambda, Theta float64 }

// Value implements [Penalty].
func (p LSP) Value(_ int, sigma float64) float64 { return p.Lambda * math.Log1p(sigma/p.Theta) }

// Supergradient implements [Penalty].
func (p LSP) Supergradient(_ int, sigma float64) float64 { return p.Lambda / (sigma + p.Theta) }

// Prox implements [Penalty].
func (p LSP) Prox(_ int, sigma, step float64) float64 {
	// Stationary points solve y² - (sigma-Theta)·y + mu - sigma·Theta = 0
	// (FaNCL, equation (13)). The larger root is the local minimum.
	mu := step * p.Lambda
	discriminant := (sigma+p.Theta)*(sigma+p.Theta) - 4*mu
	if discriminant < 0 {
		return 0
	}
	root := math.Sqrt(discriminant)
	if sigma < p.Theta {
		// The same root, in a form that does not cancel when Theta is large.
		return bestCandidate(p, sigma, step, 2*(sigma*p.Theta-mu)/(root+p.Theta-sigma))
	}
	return bestCandidate(p, sigma, step, (sigma-p.Theta+root)/2)
}

// Threshold implements [Penalty].
func (p LSP) Threshold(_ int, step float64) float64 {
	if mu := step * p.Lambda; mu <= p.Theta*p.Theta {
		return mu / p.Theta // the proximal objective is convex
	}
	return searchThreshold(p, step)
}

// Strength implements [Penalty].
func (p LSP) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p LSP) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p LSP) Validate() error { return checkShape("LSP", p.Lambda, "Theta", p.Theta, 0) }

// Logarithm is Lambda·log(1 + Gamma·σ) / log(1 + Gamma), with Gamma > 0.
type Logarithm struct{ Lambda, Gamma float64 }

// Value implements [Penalty].
func (p Logarithm) Value(_ int, sigma float64) float64 { return p.asLSP().Value(0, sigma) }

// Supergradient implements [Penalty].
func (p Logarithm) Supergradient(_ int, sigma float64) float64 {
	return p.asLSP().Supergradient(0, sigma)
}

// Prox implements [Penalty].
func (p Logarithm) Prox(_ int, sigma, step float64) float64 { return p.asLSP().Prox(0, sigma, step) }

// Threshold implements [Penalty].
func (p Logarithm) Threshold(_ int, step float64) float64 { return p.asLSP().Threshold(0, step) }

// Strength implements [Penalty].
func (p Logarithm) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p Logarithm) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p Logarithm) Validate() error { return checkShape("Logarithm", p.Lambda, "Gamma", p.Gamma, 0) }

// asLSP returns the same function in LSP's parameters.
func (p Logarithm) asLSP() LSP {
	return LSP{Lambda: p.Lambda / math.Log1p(p.Gamma), Theta: 1 / p.Gamma}
}
