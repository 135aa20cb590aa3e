package lowrank_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

func singularValues(t *testing.T, m mat.Matrix) []float64 {
	t.Helper()
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDNone) {
		t.Fatal("no SVD")
	}
	return svd.Values(nil)
}

func TestGSVTBeatsEveryOtherPointTried(t *testing.T) {
	random := seeded(1)
	for _, p := range everyPenalty {
		for _, size := range [][2]int{{1, 1}, {2, 5}, {6, 3}, {4, 4}} {
			b := normal(random, size[0], size[1], 3)
			cost := func(x mat.Matrix) float64 {
				return math.Pow(gap(x, b), 2)/2 + 0.7*penalty.Sum(p, singularValues(t, x))
			}
			x, err := lowrank.GSVT(b, p, 0.7)
			if err != nil {
				t.Fatal(err)
			}
			checkFactors(t, x, 1e-12)
			lowest := math.Pow(gap(x, b), 2)/2 + 0.7*penalty.Sum(p, x.Sigma)
			for range 100 {
				other := normal(random, size[0], size[1], math.Pow(10, 0.5-3*random.Float64()))
				other.Add(other, x)
				if cost(other) < lowest-1e-12 {
					t.Fatalf("%#v on %v: GSVT costs %v but another point %v", p, size, lowest, cost(other))
				}
			}
		}
	}
}

func TestGSVTKeepsTinyValuesOrthogonal(t *testing.T) {
	basis, err := lowrank.GSVT(normal(seeded(2), 9, 3, 1), penalty.Nuclear{}, 1)
	if err != nil {
		t.Fatal(err)
	}
	basis.Sigma = []float64{1, 1e-5, 1e-12}
	x, err := lowrank.GSVT(basis.Dense(), penalty.Nuclear{}, 1)
	if err != nil || x.Rank() != 3 {
		t.Fatalf("rank %d, error %v", x.Rank(), err)
	}
	checkFactors(t, x, 1e-12)
}

func TestRankZeroIsStillAMatrix(t *testing.T) {
	x, err := lowrank.GSVT(normal(seeded(3), 2, 5, 1), penalty.Nuclear{Lambda: 100}, 1)
	if err != nil || x.Rank() != 0 {
		t.Fatalf("rank %d, error %v", x.Rank(), err)
	}
	if !mat.Equal(x, mat.NewDense(2, 5, nil)) || !mat.Equal(x.T(), x.Dense().T()) {
		t.Errorf("got %v, want the 2×5 zero matrix", mat.Formatted(x))
	}
}

func TestWeightedSVTShrinksEachValueByItsWeight(t *testing.T) {
	b := mat.NewDense(3, 4, []float64{0, 3, 0, 0, 5, 0, 0, 0, 0, 0, 0, -2})
	x, err := lowrank.WeightedSVT(b, []float64{0.5, 1, math.Inf(1)})
	want := mat.NewDense(3, 4, []float64{0, 2, 0, 0, 4.5, 0, 0, 0, 0, 0, 0, 0})
	if err != nil || !mat.EqualApprox(x, want, 1e-12) || !floats.EqualApprox(x.Sigma, []float64{4.5, 2}, 1e-12) {
		t.Errorf("got %v, error %v", mat.Formatted(x), err)
	}
}

// The GSVT paper's counterexample: with falling weights, shrinking each value
// by its weight is beaten by another matrix.
func TestWeightedSVTRefusesTheCounterexample(t *testing.T) {
	b := mat.NewDense(2, 2, []float64{0.0941, 0.4201, 0.5096, 0.0089})
	weights := []float64{0.5, 0.25}
	cost := func(x mat.Matrix) float64 {
		return math.Pow(gap(x, b), 2)/2 + floats.Dot(weights, singularValues(t, x))
	}
	naive, err := lowrank.WeightedSVT(b, []float64{0, 0})
	if err != nil {
		t.Fatal(err)
	}
	floats.Sub(naive.Sigma, weights)
	better := mat.NewDense(2, 2, []float64{0.0130, 0.1938, 0.1861, -0.0218})
	if math.Abs(cost(naive)-0.2393) > 1e-4 || math.Abs(cost(better)-0.2262) > 1e-4 {
		t.Errorf("the costs are %v and %v, want the paper's 0.2393 and 0.2262", cost(naive), cost(better))
	}
	if _, err := lowrank.WeightedSVT(b, weights); !errors.Is(err, lowrank.ErrWeightOrder) {
		t.Errorf("got %v, want ErrWeightOrder", err)
	}
}

var everyPenalty = []penalty.Penalty{
	penalty.Nuclear{Lambda: 2},
	penalty.CappedL1{Lambda: 2, Theta: 4},
	penalty.LSP{Lambda: 4, Theta: 2},
	penalty.TNN{Lambda: 2, Theta: 1},
	penalty.SCAD{Lambda: 2, Theta: 3.7},
	penalty.MCP{Lambda: 2, Theta: 3},
	penalty.Lp{Lambda: 2, P: 0.5},
	penalty.Logarithm{Lambda: 2, Gamma: 1},
	penalty.Geman{Lambda: 8, Gamma: 4},
	penalty.Laplace{Lambda: 8, Gamma: 4},
	penalty.ETP{Lambda: 2, Gamma: 0.3},
	penalty.Custom{Lambda: 3, Func: math.Log1p, Derivative: func(s float64) float64 { return 1 / (1 + s) }},
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func normal(random *rand.Rand, rows, cols int, deviation float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return deviation * random.NormFloat64() }, m)
	return m
}

func gap(a, b mat.Matrix) float64 {
	var difference mat.Dense
	difference.Sub(a, b)
	return mat.Norm(&difference, 2)
}

func checkFactors(t *testing.T, x lowrank.SVD, tolerance float64) {
	t.Helper()
	if x.Rank() == 0 {
		return
	}
	for k, sigma := range x.Sigma {
		if !(sigma > 0) || k > 0 && sigma > x.Sigma[k-1] {
			t.Fatalf("the singular values %v are not positive and descending", x.Sigma)
		}
	}
	for _, basis := range []*mat.Dense{x.U, x.V} {
		var gram mat.Dense
		gram.Mul(basis.T(), basis)
		for k := range x.Rank() {
			gram.Set(k, k, gram.At(k, k)-1)
		}
		if off := mat.Norm(&gram, 2); !(off <= tolerance) {
			t.Fatalf("a factor is %v from orthonormal", off)
		}
	}
}
