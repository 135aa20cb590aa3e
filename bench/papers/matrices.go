package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fancl/model/lowrank"
	"fancl/model/sparse"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// normal returns a matrix of Gaussian noise.
func normal(random *rand.Rand, rows, cols int, deviation float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return deviation * random.NormFloat64() }, m)
	return m
}

// planted returns a square matrix of a given rank: the product of two Gaussian ones.
func planted(random *rand.Rand, size, rank int) *mat.Dense {
	var m mat.Dense
	m.Mul(normal(random, size, rank, 1), normal(random, rank, size, 1))
	return &m
}

// relativeError is ‖got − want‖ / ‖want‖, in the Frobenius norm.
func relativeError(got, want mat.Matrix) float64 {
	var gap mat.Dense
	gap.Sub(got, want)
	return mat.Norm(&gap, 2) / mat.Norm(want, 2)
}

// psnr is in decibels, for values from 0 to 1.
func psnr(got, want mat.Matrix) float64 {
	rows, cols := want.Dims()
	rootMeanSquare := relativeError(got, want) * mat.Norm(want, 2) / math.Sqrt(float64(rows*cols))
	return -20 * math.Log10(rootMeanSquare)
}

// entry is an observed cell of a matrix.
type entry struct {
	row, col int
	value    float64
}

// entriesAt returns the cells of m that have the given numbers, counted row by row.
func entriesAt(m mat.Matrix, cells []int) []entry {
	_, cols := m.Dims()
	entries := make([]entry, len(cells))
	for i, cell := range cells {
		row, col := cell/cols, cell%cols
		entries[i] = entry{row: row, col: col, value: m.At(row, col)}
	}
	return entries
}

// observe returns the squared loss on some entries.
func observe(rows, cols int, entries []entry) (lowrank.Completion, error) {
	offsets := make([]int, rows+1)
	for _, e := range entries {
		offsets[e.row+1]++
	}
	for row := range rows {
		offsets[row+1] += offsets[row]
	}
	next := slices.Clone(offsets) // each row's first free place
	index := make([]int32, len(entries))
	values := make([]float32, len(entries))
	for _, e := range entries {
		index[next[e.row]] = int32(e.col)
		values[next[e.row]] = float32(e.value)
		next[e.row]++
	}
	observed, err := sparse.New(cols, offsets, index, values)
	return lowrank.Completion{Observed: observed}, err
}

func rmse(x lowrank.SVD, entries []entry) float64 {
	var sum float64
	for _, e := range entries {
		miss := x.At(e.row, e.col) - e.value
		sum += miss * miss
	}
	return math.Sqrt(sum / float64(len(entries)))
}
