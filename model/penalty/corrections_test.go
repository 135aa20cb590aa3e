package penalty_test

import (
	"math"
	"testing"

	"fancl/model/penalty"
)

// Each case is a point where a formula in the FaNCL paper and the brute-force
// minimiser disagree. docs/internals/papers.md explains them.
func TestPrintedFormulasAreWrong(t *testing.T) {
	for name, c := range map[string]struct {
		p              penalty.Penalty
		i              int
		sigma, step    float64
		printed, right float64
	}{
		"capped l1 keeps a large value":        {penalty.CappedL1{Lambda: 1, Theta: 2}, 0, 5, 1, 2, 5},
		"capped l1 threshold is below 1.25":    {penalty.CappedL1{Lambda: 2, Theta: 0.25}, 0, 1.1, 1, 0, 1.1},
		"TNN max would drop the value after θ": {penalty.TNN{Lambda: 1, Theta: 2}, 2, 3, 1, 0, 2},
		"MCP with θ > 1 is no hard threshold":  {penalty.MCP{Lambda: 1, Theta: 3}, 0, 2, 1, 2, 1.5},
	} {
		found := bruteForce(c.p, c.i, c.sigma, c.step)
		if got := c.p.Prox(c.i, c.sigma, c.step); math.Abs(got-c.right) > 1e-12 || math.Abs(found-c.right) > 1e-6 {
			t.Errorf("%s: Prox gives %v and brute force %v, want %v", name, got, found, c.right)
		}
		if objective(c.p, c.i, c.sigma, c.step, c.printed) <= objective(c.p, c.i, c.sigma, c.step, c.right) {
			t.Errorf("%s: the printed %v is as good as %v", name, c.printed, c.right)
		}
	}
}
