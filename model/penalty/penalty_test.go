package penalty_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"fancl/model/penalty"
)

type family func(lambda, shape float64) penalty.Penalty

// families maps any positive shape into each penalty's valid range.
var families = map[string]family{
	"Nuclear":   func(l, _ float64) penalty.Penalty { return penalty.Nuclear{Lambda: l} },
	"CappedL1":  func(l, s float64) penalty.Penalty { return penalty.CappedL1{Lambda: l, Theta: s} },
	"LSP":       func(l, s float64) penalty.Penalty { return penalty.LSP{Lambda: l, Theta: s} },
	"TNN":       func(l, s float64) penalty.Penalty { return penalty.TNN{Lambda: l, Theta: int(s)} },
	"SCAD":      func(l, s float64) penalty.Penalty { return penalty.SCAD{Lambda: l, Theta: 2 + s} },
	"MCP":       func(l, s float64) penalty.Penalty { return penalty.MCP{Lambda: l, Theta: s} },
	"Lp":        func(l, s float64) penalty.Penalty { return penalty.Lp{Lambda: l, P: s / (1 + s)} },
	"Logarithm": func(l, s float64) penalty.Penalty { return penalty.Logarithm{Lambda: l, Gamma: s} },
	"Geman":     func(l, s float64) penalty.Penalty { return penalty.Geman{Lambda: l, Gamma: s} },
	"Laplace":   func(l, s float64) penalty.Penalty { return penalty.Laplace{Lambda: l, Gamma: s} },
	"ETP":       func(l, s float64) penalty.Penalty { return penalty.ETP{Lambda: l, Gamma: s} },
	"Custom": func(l, s float64) penalty.Penalty {
		return penalty.Custom{
			Lambda:     l,
			Func:       func(x float64) float64 { return x / (math.Sqrt(x+s) + math.Sqrt(s)) }, // √(x+s) - √s
			Derivative: func(x float64) float64 { return 0.5 / math.Sqrt(x+s) },
		}
	},
}

// draw is one random case. Its two sigmas lie around the threshold, where the
// proximal map changes from piece to piece.
type draw struct {
	penalty.Penalty
	i               int
	step, low, high float64
}

func forAll(t *testing.T, property func(t *testing.T, d draw)) {
	for name, build := range families {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 2))
			spread := func(factor float64) float64 { return math.Pow(factor, 2*random.Float64()-1) }
			for range 400 {
				d := draw{Penalty: build(spread(100), spread(30)), i: random.IntN(4), step: spread(30)}
				if err := d.Validate(); err != nil {
					t.Fatal(err)
				}
				scale := max(d.Threshold(d.i, d.step), 1e-3)
				a, b := scale*spread(2), scale*spread(50)
				d.low, d.high = min(a, b), max(a, b)
				property(t, d)
			}
		})
	}
}

func objective(p penalty.Penalty, i int, sigma, step, y float64) float64 {
	return (y-sigma)*(y-sigma)/2 + step*p.Value(i, y)
}

// bruteForce scans [0, sigma], then twice more around the best point. It uses
// nothing of the penalty but Value.
func bruteForce(p penalty.Penalty, i int, sigma, step float64) float64 {
	const points = 1000
	low, high, winner := 0.0, sigma, 0.0
	lowest := objective(p, i, sigma, step, 0)
	for range 3 {
		gap := (high - low) / points
		for k := range points + 1 {
			y := low + float64(k)*gap
			if value := objective(p, i, sigma, step, y); value < lowest {
				winner, lowest = y, value
			}
		}
		low, high = max(winner-gap, 0), winner+gap
	}
	return winner
}

func TestProxIsNoWorseThanBruteForce(t *testing.T) {
	forAll(t, func(t *testing.T, d draw) {
		for _, sigma := range []float64{0, d.low, d.high} {
			got, want := d.Prox(d.i, sigma, d.step), bruteForce(d, d.i, sigma, d.step)
			excess := objective(d, d.i, sigma, d.step, got) - objective(d, d.i, sigma, d.step, want)
			if !(got >= 0 && excess <= 1e-12*sigma*sigma) {
				t.Fatalf("%+v: Prox(%v) = %v, but %v is better by %v", d, sigma, got, want, excess)
			}
		}
	})
}

func TestProxIsMonotoneAndShrinks(t *testing.T) {
	forAll(t, func(t *testing.T, d draw) {
		low, high := d.Prox(d.i+1, d.low, d.step), d.Prox(d.i, d.high, d.step)
		if low > high || low > d.low*(1+1e-12) || high > d.high*(1+1e-12) {
			t.Fatalf("%+v: the proximal map gives %v and %v", d, low, high)
		}
	})
}

func TestProxIsZeroExactlyBelowTheThreshold(t *testing.T) {
	forAll(t, func(t *testing.T, d draw) {
		threshold := d.Threshold(d.i, d.step)
		for _, share := range []float64{0, 0.01, 0.5, 1 - 1e-9} {
			if y := d.Prox(d.i, share*threshold, d.step); y != 0 {
				t.Fatalf("%+v: Prox = %v at %v of the threshold %v", d, y, share, threshold)
			}
		}
		if y := d.Prox(d.i, threshold*(1+1e-6)+1e-12, d.step); !(y > 0) {
			t.Fatalf("%+v: Prox = %v just above the threshold %v", d, y, threshold)
		}
	})
}

func TestSupergradientBoundsTheValue(t *testing.T) {
	forAll(t, func(t *testing.T, d draw) {
		if d.Value(d.i, 0) != 0 || d.Value(d.i, d.low) > d.Value(d.i, d.high) {
			t.Fatalf("%+v does not rise from zero", d)
		}
		for _, at := range []float64{0, d.low, d.high} {
			for _, other := range []float64{d.low, d.high, at * 0.999, at * 1.001} {
				tangent := d.Value(d.i, at) + d.Supergradient(d.i, at)*(other-at)
				if value := d.Value(d.i, other); other != at && !(value <= tangent+1e-12*value) {
					t.Fatalf("%+v: the tangent at %v is %v at %v, below the value %v", d, at, tangent, other, value)
				}
			}
		}
	})
}

func TestValuesMatchTheDefinitions(t *testing.T) {
	for _, c := range []struct {
		p    penalty.Penalty
		want float64 // over the singular values 8, 3 and 1
	}{
		{penalty.Nuclear{Lambda: 2}, 24},
		{penalty.CappedL1{Lambda: 2, Theta: 4}, 16},
		{penalty.LSP{Lambda: 2, Theta: 0.5}, 2 * math.Log(17*7*3)},
		{penalty.TNN{Lambda: 2, Theta: 1}, 8},
		{penalty.SCAD{Lambda: 2, Theta: 3}, 8 + 5.75 + 2},
		{penalty.MCP{Lambda: 2, Theta: 2}, 4 + 3.75 + 1.75},
		{penalty.Lp{Lambda: 2, P: 0.5}, 2 * (math.Sqrt(8) + math.Sqrt(3) + 1)},
		{penalty.Logarithm{Lambda: 2, Gamma: 3}, 2 * math.Log(25*10*4) / math.Log(4)},
		{penalty.Geman{Lambda: 2, Gamma: 2}, 2 * (0.8 + 0.6 + 1.0/3)},
		{penalty.Laplace{Lambda: 2, Gamma: 2}, 2 * (3 - math.Exp(-4) - math.Exp(-1.5) - math.Exp(-0.5))},
		{penalty.ETP{Lambda: 2, Gamma: 2}, 2 * (3 - math.Exp(-16) - math.Exp(-6) - math.Exp(-2)) / (1 - math.Exp(-2))},
	} {
		if got := penalty.Sum(c.p, []float64{8, 3, 1}); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%#v sums to %v, want %v", c.p, got, c.want)
		}
	}
}

func TestWithLambdaChangesOnlyLambda(t *testing.T) {
	for name, build := range families {
		got, want := build(1, 1.5).WithLambda(3), build(3, 1.5)
		if got.Strength() != 3 || got.Value(2, 4) != want.Value(2, 4) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
		off := got.WithLambda(0)
		if y := off.Prox(2, 4, 1); math.Abs(y-4) > 1e-12 || off.Threshold(2, 1) != 0 || off.Supergradient(2, 0) != 0 {
			t.Errorf("%s still penalises with Lambda 0", name)
		}
	}
}

func TestValidateNamesTheBadParameter(t *testing.T) {
	refused := func(p penalty.Penalty, word string) {
		t.Helper()
		if err := p.Validate(); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%#v: got %v, want an error about %s", p, err, word)
		}
	}
	for name, build := range families {
		for _, bad := range []float64{-3, math.NaN(), math.Inf(1)} {
			refused(build(bad, 1), "Lambda")
		}
		if name != "Nuclear" {
			refused(build(1, -3), name)
		}
	}
	refused(penalty.SCAD{Lambda: 1, Theta: 2}, "Theta")
	refused(penalty.LSP{Lambda: 1, Theta: math.NaN()}, "Theta")
	refused(penalty.Lp{Lambda: 1, P: 1}, "P")
	refused(penalty.Custom{Lambda: 1}, "both")
	refused(penalty.Custom{Func: math.Exp, Derivative: math.Exp}, "Func(0)")
	refused(penalty.Custom{Func: math.Expm1, Derivative: math.Exp}, "concave")
	refused(penalty.Custom{Func: math.Atan, Derivative: func(x float64) float64 { return 1 / (1 + x*x) }}, "convex")
	refused(penalty.Custom{Func: math.Log1p, Derivative: func(x float64) float64 { return 2 / (1 + x) }}, "disagree")
}
