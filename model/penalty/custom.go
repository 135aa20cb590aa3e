package penalty

import (
	"errors"
	"fmt"
	"math"
)

// Custom is Lambda·Func(σ) for a function of your own. Func must be concave
// and nondecreasing with Func(0) = 0, and its Derivative must be convex: the
// fixed-point solver of the GSVT paper then finds the exact proximal map.
type Custom struct {
	Lambda     float64
	Func       func(sigma float64) float64
	Derivative func(sigma float64) float64 // may be +Inf at zero
}

// Value implements [Penalty].
func (p Custom) Value(_ int, sigma float64) float64 { return p.Lambda * p.Func(sigma) }

// Supergradient implements [Penalty].
func (p Custom) Supergradient(_ int, sigma float64) float64 {
	if p.Lambda == 0 {
		return 0 // not 0·Inf
	}
	return p.Lambda * p.Derivative(sigma)
}

// Prox implements [Penalty].
func (p Custom) Prox(_ int, sigma, step float64) float64 { return fixedPointProx(p, sigma, step) }

// Threshold implements [Penalty].
func (p Custom) Threshold(_ int, step float64) float64 { return searchThreshold(p, step) }

// Strength implements [Penalty].
func (p Custom) Strength() float64 { return p.Lambda }

// WithLambda implements [Penalty].
func (p Custom) WithLambda(lambda float64) Penalty {
	p.Lambda = lambda
	return p
}

// Validate implements [Penalty]. It samples the functions, so it finds the
// common mistakes but proves nothing.
func (p Custom) Validate() error {
	if p.Func == nil || p.Derivative == nil {
		return errors.New("penalty: Custom needs both Func and Derivative")
	}
	if atZero := p.Func(0); atZero != 0 {
		return fmt.Errorf("penalty: Custom needs Func(0) = 0, not %v; subtract that constant", atZero)
	}
	for sigma := 1.0 / 1024; sigma <= 1024; sigma *= 2 {
		if err := p.checkInterval(sigma, 2*sigma); err != nil {
			return err
		}
	}
	return checkLambda("Custom", p.Lambda)
}

// checkInterval tests Custom's assumptions between two values of sigma. The
// conditions are negated so that a NaN fails them.
func (p Custom) checkInterval(low, high float64) error {
	first := p.Derivative(low)
	middle := p.Derivative((low + high) / 2)
	last := p.Derivative(high)
	chord := (p.Func(high) - p.Func(low)) / (high - low)
	const roundoff = 1e-9 // the relative error allowed to Func and Derivative
	slack := roundoff * (math.Abs(first) + math.Abs(p.Func(high))/low)

	var need string
	switch {
	case !(last >= 0):
		need = "a nondecreasing Func, but Derivative is negative or NaN"
	case !(last <= first+slack):
		need = "a concave Func, but Derivative rises"
	case !(middle <= (first+last)/2+slack):
		need = "a convex Derivative, but it bulges upward"
	case !(chord >= last-slack && chord <= first+slack):
		need = "Derivative to be the slope of Func, but they disagree"
	default:
		return nil
	}
	return fmt.Errorf("penalty: Custom needs %s between %v and %v", need, low, high)
}
