package lowrank

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// TensorRepresentation returns the tensor low-rank representation problem, for
// [IRNNPS]. It has a square block Pⱼ for each mode of the tensor T:
//
//	‖T - Σⱼ T ×ⱼ Pⱼ‖²/2 + Σⱼ Σᵢ penalties[j](σᵢ(Pⱼ))
//
// data holds T with the last index varying fastest. When one mode counts
// samples, |P| + |Pᵀ| of that mode is an affinity for subspace clustering.
func TensorRepresentation(shape []int, data []float64, penalties []penalty.Penalty) (BlockProblem, error) {
	if len(shape) == 0 || len(penalties) != len(shape) {
		return BlockProblem{}, fmt.Errorf("lowrank: a tensor needs one penalty for each mode, not %d for %d", len(penalties), len(shape))
	}
	size := 1.0 // a float cannot overflow into a match
	for _, n := range shape {
		size *= float64(max(n, 0))
	}
	if size == 0 || size != float64(len(data)) {
		return BlockProblem{}, fmt.Errorf("lowrank: %d values do not fill a tensor of shape %v", len(data), shape)
	}
	if at := slices.IndexFunc(data, func(x float64) bool { return !isFinite(x) }); at >= 0 {
		return BlockProblem{}, fmt.Errorf("lowrank: the tensor has %v at position %d; every entry must be finite", data[at], at)
	}
	t := tensor{data: slices.Clone(data)}
	var blocks []Block
	stride := len(data)
	for j, n := range shape {
		stride /= n
		m := mode{length: n, stride: stride}
		m.unfolded = m.unfold(data)
		var svd mat.SVD
		if !svd.Factorize(m.unfolded, mat.SVDNone) {
			return BlockProblem{}, errNoSVD
		}
		// ‖Σⱼ Aⱼ‖² ≤ p Σⱼ ‖Aⱼ‖² for p terms gives the constant.
		norm := svd.Values(nil)[0]
		blocks = append(blocks, Block{Rows: n, Cols: n, Lipschitz: float64(len(shape)) * norm * norm, Penalty: penalties[j]})
		t.modes = append(t.modes, m)
	}
	problem := BlockProblem{Blocks: blocks, Func: t.loss, Grad: t.grad}
	return problem, problem.validate()
}

type tensor struct {
	data  []float64
	modes []mode
}

// mode is one index of a tensor. Unfolding along it makes it the row index.
type mode struct {
	length, stride int
	unfolded       *mat.Dense
}

// runs visits each stretch of entries that is contiguous both in the tensor's
// data and in its unfolding.
func (m mode) runs(data []float64, unfolded *mat.Dense, visit func(inTensor, inMatrix []float64)) {
	for run := range len(data) / m.stride {
		row, slab := run%m.length, run/m.length
		visit(data[run*m.stride:][:m.stride], unfolded.RawRowView(row)[slab*m.stride:][:m.stride])
	}
}

func (m mode) unfold(data []float64) *mat.Dense {
	unfolded := mat.NewDense(m.length, len(data)/m.length, nil)
	m.runs(data, unfolded, func(inTensor, inMatrix []float64) { copy(inMatrix, inTensor) })
	return unfolded
}

// residual returns Σⱼ T ×ⱼ Pⱼ - T.
func (t tensor) residual(p []*mat.Dense) []float64 {
	residual := floats.ScaleTo(make([]float64, len(t.data)), -1, t.data)
	for j, m := range t.modes {
		var product mat.Dense
		product.Mul(p[j], m.unfolded)
		m.runs(residual, &product, floats.Add)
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
