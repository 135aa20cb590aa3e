package lowrank

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// TensorRepresentation returns the nonconvex tensor low-rank representation
// problem (IRNN, Section IV-C), for [IRNNPS]. It has a square block Pⱼ for each
// mode of the tensor T:
//
//	‖T - Σⱼ T ×ⱼ Pⱼ‖²/2 + Σⱼ Σᵢ penalties[j](σᵢ(Pⱼ))
//
// data holds T with the last index varying fastest. When one mode counts
// samples, |P| + |Pᵀ| of that mode is an affinity for subspace clustering.
func TensorRepresentation(shape []int, data []float64, penalties []penalty.Penalty) (BlockProblem, error) {
	if len(shape) == 0 || len(penalties) != len(shape) {
		return BlockProblem{}, fmt.Errorf("lowrank: a tensor needs one penalty for each mode, not %d for %d",
			len(penalties), len(shape))
	}
	if err := checkTensor(shape, data); err != nil {
		return BlockProblem{}, err
	}
	t := newTensor(shape, data)
	problem := BlockProblem{Func: t.loss, Grad: t.grad}
	for j, m := range t.modes {
		var svd mat.SVD
		if !svd.Factorize(m.unfolded, mat.SVDNone) {
			return BlockProblem{}, errNoSVD
		}
		spectralNorm := svd.Values(nil)[0]
		problem.Blocks = append(problem.Blocks, Block{
			Rows: m.length,
			Cols: m.length,
			// The constant follows from ‖Σⱼ Aⱼ‖² ≤ p·Σⱼ ‖Aⱼ‖² for p terms.
			Lipschitz: float64(len(shape)) * spectralNorm * spectralNorm,
			Penalty:   penalties[j],
		})
	}
	return problem, problem.validate()
}

// checkTensor reports data that does not fill the shape, or is not finite.
func checkTensor(shape []int, data []float64) error {
	size := 1.0 // an int could overflow, and match by chance
	for _, n := range shape {
		size *= float64(max(n, 0))
	}
	if size == 0 || size != float64(len(data)) {
		return fmt.Errorf("lowrank: %d values do not fill a tensor of shape %v", len(data), shape)
	}
	for at, value := range data {
		if !isFinite(value) {
			return fmt.Errorf("lowrank: the tensor has %v at position %d; every entry must be finite", value, at)
		}
	}
	return nil
}

// tensor holds the entries, with the last index varying fastest, and their unfolding along each mode.
type tensor struct {
	data  []float64
	modes []mode
}

func newTensor(shape []int, data []float64) tensor {
	t := tensor{data: slices.Clone(data)}
	stride := len(data)
	for _, length := range shape {
		stride /= length
		m := mode{length: length, stride: stride}
		m.unfolded = m.unfold(data)
		t.modes = append(t.modes, m)
	}
	return t
}

// mode is one index of a tensor. Unfolding along it makes it the row index.
type mode struct {
	length   int // how many values the index takes
	stride   int // the distance in the data from one value to the next
	unfolded *mat.Dense
}

// eachRun visits each stretch of entries that is contiguous both in the tensor's
// data and in its unfolding.
func (m mode) eachRun(data []float64, unfolded *mat.Dense, visit func(inTensor, inMatrix []float64)) {
	for run := range len(data) / m.stride {
		row := unfolded.RawRowView(run % m.length)
		column := run / m.length * m.stride
		visit(data[run*m.stride:][:m.stride], row[column:][:m.stride])
	}
}

func (m mode) unfold(data []float64) *mat.Dense {
	unfolded := mat.NewDense(m.length, len(data)/m.length, nil)
	m.eachRun(data, unfolded, func(inTensor, inMatrix []float64) { copy(inMatrix, inTensor) })
	return unfolded
}

// residual returns Σⱼ T ×ⱼ Pⱼ - T.
func (t tensor) residual(p []*mat.Dense) []float64 {
	residual := floats.ScaleTo(make([]float64, len(t.data)), -1, t.data)
	for j, m := range t.modes {
		var product mat.Dense
		product.Mul(p[j], m.unfolded)
		m.eachRun(residual, &product, floats.Add)
	}
	return residual
}

func (t tensor) loss(p []*mat.Dense) float64 {
	residual := t.residual(p)
	return floats.Dot(residual, residual) / 2
}

func (t tensor) grad(grad, p []*mat.Dense) {
	residual := t.residual(p)
	for j, m := range t.modes {
		grad[j].Mul(m.unfold(residual), m.unfolded.T())
	}
}
