package penalty_test

import (
	"fmt"
	"math"

	"fancl/model/penalty"
)

// The nuclear norm shrinks every value alike. A nonconvex penalty removes the
// small ones and leaves the large ones nearly whole.
func Example() {
	for _, p := range []penalty.Penalty{penalty.Nuclear{Lambda: 2}, penalty.LSP{Lambda: 2, Theta: 1}} {
		fmt.Printf("threshold %.2f: 1 -> %.2f, 10 -> %.2f\n", p.Threshold(0, 1), p.Prox(0, 1, 1), p.Prox(0, 10, 1))
	}
	// Output:
	// threshold 2.00: 1 -> 0.00, 10 -> 8.00
	// threshold 1.87: 1 -> 0.00, 10 -> 9.82
}

func ExampleCustom() {
	logLog := penalty.Custom{
		Lambda:     1,
		Func:       func(s float64) float64 { return math.Log1p(math.Log1p(s)) },
		Derivative: func(s float64) float64 { return 1 / ((1 + s) * (1 + math.Log1p(s))) },
	}
	fmt.Printf("%v %.3f\n", logLog.Validate(), logLog.Prox(0, 3, 1))
	// Output: <nil> 2.891
}
