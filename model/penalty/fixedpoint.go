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
// iteration descends to that point from sigma (Corollary 1).
func fixedPointProx(p Penalty, sigma, step float64) float64 {
	y := sigma
	for range maxFixedPointSteps {
		next := sigma - step*p.Supergradient(0, y)
		if next <= 0 || math.IsNaN(next) {
			return 0
		}
		moved := y - next
		y = next
		if moved <= fixedPointTolerance*sigma {
			break
		}
	}
	return bestCandidate(p, sigma, step, y)
}

// searchThreshold finds the threshold of a penalty with a convex derivative.
// A point y beats zero exactly when sigma > y/2 + step·Value(y)/y. That bound
// is convex in y, so a golden-section search finds its minimum.
func searchThreshold(p Penalty, step float64) float64 {
	boundAtZero := step * p.Supergradient(0, 0) // its limit as y → 0
	if boundAtZero <= 0 || math.IsNaN(boundAtZero) {
		return 0
	}
	bound := func(y float64) float64 { return y/2 + step*p.Value(0, y)/y }
	// The bound is at least y/2, so any of its values limits the search.
	limit := 2 * min(boundAtZero, bound(1))
	return min(boundAtZero, goldenSectionMinimum(bound, limit))
}

// goldenSectionMinimum returns the least value of a convex f between 0 and high.
func goldenSectionMinimum(f func(float64) float64, high float64) float64 {
	const (
		ratio      = math.Phi - 1 // by which each iteration narrows the interval
		iterations = 60
	)
	low := 0.0
	left, right := high-ratio*high, ratio*high
	fLeft, fRight := f(left), f(right)
	for range iterations {
		if fLeft < fRight {
			high = right
			right, fRight = left, fLeft
			left = high - ratio*(high-low)
			fLeft = f(left)
		} else {
			low = left
			left, fLeft = right, fRight
			right = low + ratio*(high-low)
			fRight = f(right)
		}
	}
	return min(fLeft, fRight)
}
