package penalty

import "math"

// SCAD is the smoothly clipped absolute deviation, with Theta > 2. Its slope is
// Lambda up to σ = Lambda, then falls linearly to zero at Theta·Lambda.
type SCAD struct{ Lambda, Theta float64 }

// Value implements [Penalty].
func (p SCAD) Value(_ int, sigma float64) float64 {
	switch {
	case sigma <= p.Lambda:
		return p.Lambda * sigma
	case sigma <= p.Theta*p.Lambda:
		return (sigma*(2*p.Theta*p.Lambda-sigma) - p.Lambda*p.Lambda) / (2 * (p.Theta - 1))
	}
	return (p.Theta + 1) * p.Lambda * p.Lambda / 2
}

// Supergradient implements [Penalty].
func (p SCAD) Supergradient(_ int, sigma float64) float64 {
	return min(p.Lambda, max(p.Theta*p.Lambda-sigma, 0)/(p.Theta-1))
}

// Prox implements [Penalty].
func (p SCAD) Prox(_ int, sigma, step float64) float64 {
	flatFrom := p.Theta * p.Lambda
	if step >= p.Theta-1 {
		// The objective is concave on the middle piece, so an outer piece wins.
		onLinear := min(sigma-step*p.Lambda, p.Lambda)
		onFlat := max(sigma, flatFrom)
		return bestCandidate(p, sigma, step, onLinear, onFlat)
	}
	switch {
	case sigma <= (1+step)*p.Lambda:
		return max(sigma-step*p.Lambda, 0)
	case sigma <= flatFrom:
		return ((p.Theta-1)*sigma - step*flatFrom) / (p.Theta - 1 - step)
	}
	return sigma
}

// Threshold implements [Penalty].
func (p SCAD) Threshold(_ int, step float64) float64 {
	// The linear piece beats zero from mu on, and the flat piece from Lambda·√(step·(Theta+1)).
	return p.Lambda * min(step, math.Sqrt(step*(p.Theta+1)))
}

// Strength implements [Penalty].
func (p SCAD) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p SCAD) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p SCAD) Validate() error { return checkShape("SCAD", p.Lambda, "Theta", p.Theta, 2) }

// MCP is the minimax concave penalty, with Theta > 0. Its slope falls linearly
// from Lambda at σ = 0 to zero at Theta·Lambda.
type MCP struct{ Lambda, Theta float64 }

// Value implements [Penalty].
func (p MCP) Value(_ int, sigma float64) float64 {
	sigma = min(sigma, p.Theta*p.Lambda)
	return sigma * (p.Lambda - sigma/(2*p.Theta))
}

// Supergradient implements [Penalty].
func (p MCP) Supergradient(_ int, sigma float64) float64 { return max(p.Lambda-sigma/p.Theta, 0) }

// Prox implements [Penalty].
func (p MCP) Prox(_ int, sigma, step float64) float64 {
	switch {
	case sigma <= p.Threshold(0, step):
		return 0
	case step >= p.Theta || sigma >= p.Theta*p.Lambda:
		return sigma // the objective is concave on the curved piece, or sigma lies past it
	}
	return p.Theta * (sigma - step*p.Lambda) / (p.Theta - step)
}

// Threshold implements [Penalty].
func (p MCP) Threshold(_ int, step float64) float64 {
	// The curved piece beats zero from mu on, and the flat piece from Lambda·√(step·Theta).
	return p.Lambda * min(step, math.Sqrt(step*p.Theta))
}

// Strength implements [Penalty].
func (p MCP) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p MCP) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty].
func (p MCP) Validate() error { return checkShape("MCP", p.Lambda, "Theta", p.Theta, 0) }
