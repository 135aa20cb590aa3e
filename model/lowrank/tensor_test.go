package lowrank_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

func smallTensor(t *testing.T, p penalty.Penalty) (problem lowrank.BlockProblem, data []float64, x []*mat.Dense) {
	t.Helper()
	random := seeded(4)
	data = normal(random, 1, 3*4*5, 1).RawRowView(0)
	problem, err := lowrank.TensorRepresentation([]int{3, 4, 5}, data, []penalty.Penalty{p, p, p})
	if err != nil {
		t.Fatal(err)
	}
	return problem, data, []*mat.Dense{normal(random, 3, 3, 1), normal(random, 4, 4, 1), normal(random, 5, 5, 1)}
}

func TestTensorLossMatchesTheDefinition(t *testing.T) {
	problem, data, p := smallTensor(t, penalty.Nuclear{})
	want := 0.0
	for at, miss := range data {
		index, stride := [3]int{at / 20, at / 5 % 4, at % 5}, [3]int{20, 5, 1}
		for mode, i := range index {
			for k, weight := range p[mode].RawRowView(i) {
				miss -= weight * data[at+(k-i)*stride[mode]]
			}
		}
		want += miss * miss / 2
	}
	if got := problem.Func(p); math.Abs(got-want) > 1e-10*want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTensorGradientMatchesFiniteDifferences(t *testing.T) {
	problem, _, p := smallTensor(t, penalty.Nuclear{})
	grad := []*mat.Dense{mat.NewDense(3, 3, nil), mat.NewDense(4, 4, nil), mat.NewDense(5, 5, nil)}
	problem.Grad(grad, p)
	for b, block := range p {
		entries := block.RawMatrix().Data
		for k, value := range entries {
			entries[k] = value + 0.5 // a central difference is exact on a quadratic
			above := problem.Func(p)
			entries[k] = value - 0.5
			want := above - problem.Func(p)
			entries[k] = value
			if got := grad[b].RawMatrix().Data[k]; math.Abs(got-want) > 1e-9 {
				t.Fatalf("block %d, entry %d: got %v, want %v", b, k, got, want)
			}
		}
	}
}

// One step of IRNN-PS is a weighted SVT of each block, all from the same point.
func TestIRNNPSStepsAllBlocksFromOnePoint(t *testing.T) {
	p := penalty.Logarithm{Lambda: 20, Gamma: 1}
	problem, _, start := smallTensor(t, p)
	oneStep := &lowrank.Settings{MaxIterations: 1}
	result, err := lowrank.IRNNPS(t.Context(), problem, []mat.Matrix{start[0], start[1], start[2]}, oneStep)
	if err != nil {
		t.Fatal(err)
	}
	grad := []*mat.Dense{mat.NewDense(3, 3, nil), mat.NewDense(4, 4, nil), mat.NewDense(5, 5, nil)}
	problem.Grad(grad, start)
	for b, z := range grad {
		tau := 1.1 * problem.Blocks[b].Lipschitz
		z.Scale(-1/tau, z)
		z.Add(z, start[b])
		weights := singularValues(t, start[b])
		for i, sigma := range weights {
			weights[i] = p.Supergradient(i, sigma) / tau
		}
		want, err := lowrank.WeightedSVT(z, weights)
		if err != nil || gap(result.X[b], want) > 1e-10 {
			t.Errorf("block %d is %v from the weighted SVT, error %v", b, gap(result.X[b], want), err)
		}
	}
}

func TestIRNNPSDescendsToAFixedPoint(t *testing.T) {
	problem, _, _ := smallTensor(t, penalty.Logarithm{Lambda: 2, Gamma: 1})
	result, err := lowrank.IRNNPS(t.Context(), problem, nil, &lowrank.Settings{Tolerance: 1e-12, MaxIterations: 20_000})
	if err != nil || result.Status != lowrank.Converged || slices.Min(result.Objective) >= result.Objective[0] {
		t.Fatalf("status %v, error %v", result.Status, err)
	}
	checkDescent(t, result.Objective, 1e-12)
	again, err := lowrank.IRNNPS(t.Context(), problem, []mat.Matrix{result.X[0], result.X[1], result.X[2]}, nil)
	if err != nil || len(again.Objective) != 1 {
		t.Errorf("a restart took %d iterations, error %v", len(again.Objective), err)
	}
}

func checkDescent(t *testing.T, objective []float64, rounding float64) {
	t.Helper()
	for i := 1; i < len(objective); i++ {
		if !(objective[i] <= objective[i-1]*(1+rounding)) {
			t.Fatalf("iteration %d raised the objective from %v to %v", i+1, objective[i-1], objective[i])
		}
	}
}
