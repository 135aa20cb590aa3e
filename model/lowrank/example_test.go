package lowrank_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/penalty"
)

// timesTable is a matrix of rank 1, with 3 × 4 missing.
func timesTable() lowrank.Completion {
	table := mat.NewDense(6, 6, nil)
	table.Apply(func(i, j int, _ float64) float64 { return float64((i + 1) * (j + 1)) }, table)
	table.Set(2, 3, math.NaN())
	loss, err := lowrank.Observe(table)
	if err != nil {
		log.Fatal(err)
	}
	return loss
}

func ExampleFaNCL() {
	problem := lowrank.Problem{Loss: timesTable(), Penalty: penalty.LSP{Lambda: 1, Theta: 1}}
	result, err := lowrank.FaNCL(context.Background(), problem, nil, &lowrank.Settings{InitialLambda: 100})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at rank %d: 3 × 4 = %.1f\n", result.Status, result.X.Rank(), result.X.At(2, 3))
	// Output: converged at rank 1: 3 × 4 = 12.0
}

func ExampleGPG() {
	problem := lowrank.Problem{Loss: timesTable(), Penalty: penalty.MCP{Lambda: 1, Theta: 3}}
	result, err := lowrank.GPG(context.Background(), problem, nil, &lowrank.Settings{InitialLambda: 50})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rank %d: 3 × 4 = %.1f\n", result.X.Rank(), result.X.At(2, 3))
	// Output: rank 1: 3 × 4 = 12.0
}

func ExampleIRNN() {
	problem := lowrank.Problem{Loss: timesTable(), Penalty: penalty.Logarithm{Lambda: 0.5, Gamma: 1}}
	result, err := lowrank.IRNN(context.Background(), problem, nil, &lowrank.Settings{InitialLambda: 50})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rank %d: 3 × 4 = %.1f\n", result.X.Rank(), result.X.At(2, 3))
	// Output: rank 1: 3 × 4 = 12.0
}

func ExampleGSVT() {
	x, err := lowrank.GSVT(mat.NewDiagDense(3, []float64{5, 1.5, 0.5}), penalty.CappedL1{Lambda: 1, Theta: 2}, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(x.Sigma)
	// Output: [5 0.5]
}

func ExampleWeightedSVT() {
	b := mat.NewDiagDense(2, []float64{5, 3})
	x, _ := lowrank.WeightedSVT(b, []float64{1, 2})
	_, err := lowrank.WeightedSVT(b, []float64{2, 1})
	fmt.Println(x.Sigma)
	fmt.Println(err)
	// Output:
	// [4 1]
	// lowrank: weights must not decrease, but weight 1 is 1 after 2
}

func ExampleRobustPCA() {
	observed := mat.NewDense(20, 20, nil)
	observed.Apply(func(int, int, float64) float64 { return 1 }, observed)
	observed.Set(4, 7, 9)
	problem := lowrank.RobustProblem{
		Observed: observed,
		Penalty:  penalty.CappedL1{Lambda: 2, Theta: 4},
		Beta:     0.3,
		Refit:    true,
	}
	result, err := lowrank.RobustPCA(context.Background(), problem, nil, &lowrank.Settings{InitialLambda: 20})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rank %d: 9 = %.1f + %.1f\n", result.X.Rank(), result.X.At(4, 7), result.Y.At(4, 7))
	// Output: rank 1: 9 = 1.0 + 8.0
}

func ExampleIRNNPS() {
	// Four samples of three features: two on one line, and two on another.
	samples := []float64{1, 1, 0, 2, 2, 0, 0, 0, 1, 0, 0, 3}
	problem, err := lowrank.TensorRepresentation([]int{4, 3}, samples,
		[]penalty.Penalty{penalty.Logarithm{Lambda: 0.1, Gamma: 1}, penalty.Nuclear{Lambda: 100}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := lowrank.IRNNPS(context.Background(), problem, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	affinity := result.X[0]
	fmt.Printf("same line %.1f, other line %.1f\n", affinity.At(0, 1), math.Abs(affinity.At(0, 2)))
	// Output: same line 0.4, other line 0.0
}
