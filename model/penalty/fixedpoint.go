package penalty

import "math"

// The fixed-point iteration converges linearly, and slower only where the
// objective is so flat that any nearby point is as good.
const (
	maxFixedPointSteps  = 10_000
	fixedPointTolerance = 1e-15
)

// fixedPointProx is Algorithm 1 of the GSVT paper. When the derivative is
// convex, the minimiser is zero or the largest stationary point, and the
// iteration descends to that point from sigma.
func fixedPointProx(p Penalty, sigma, step float64) float64 {
	y := sigma
	for range maxFixedPointSteps {
		next := sigma - step*p.Supergradient(0, y)
		if !(next > 0) {
			return 0
		}
		moved := y - next
		y = next
		if moved <= fixedPointTolerance*sigma {
			break
		}
	}
	return best(p, sigma, step, y)
}

// searchThreshold finds the threshold of a penalty with a convex derivative.
// A point y beats zero exactly when sigma > y/2 + step·Value(y)/y. That bound
// is convex in y, so a golden-section search finds its minimum.
func searchThreshold(p Penalty, step float64) float64 {
	atZero := step * p.Supergradient(0, 0)
	if !(atZero > 0) {
		return 0
	}
	bound := func(y float64) float64 { return y/2 + step*p.Value(0, y)/y }
	// The bound is at least y/2, so any of its values limits the search.
	low, high := 0.0, 2*min(atZero, bound(1))
	const shrink = math.Phi - 1
	left, right := high-shrink*high, shrink*high
	atLeft, atRight := bound(left), bound(right)
	for range 60 {
		if atLeft < atRight {
			high, right, atRight = right, left, atLeft
			left = high - shrink*(high-low)
			atLeft = bound(left)
		} else {
			low, left, atLeft = left, right, atRight
			right = low + shrink*(high-low)
			atRight = bound(right)
		}
	}
	return min(atZero, atLeft, atRight)
}
