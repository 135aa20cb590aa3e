package lowrank

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fancl/model/penalty"
)

// SVD is the matrix U·diag(Sigma)·Vᵀ. It implements [mat.Matrix], so a result
// can be read entry by entry or be the start of another run.
type SVD struct {
	// U and V have orthonormal columns. They are nil at rank 0.
	U, V *mat.Dense
	// Sigma is positive and descending.
	Sigma []float64

	rows, cols int // only needed at rank 0
}

// Rank returns the number of singular values.
func (s SVD) Rank() int { return len(s.Sigma) }

// Dims returns the number of rows and columns.
func (s SVD) Dims() (rows, cols int) {
	if s.U == nil || s.V == nil {
		return s.rows, s.cols
	}
	return s.U.RawMatrix().Rows, s.V.RawMatrix().Rows
}

// At returns one entry, in time proportional to the rank.
func (s SVD) At(i, j int) float64 {
	if s.Rank() == 0 {
		return 0
	}
	u, v := s.U.RawRowView(i), s.V.RawRowView(j)
	sum := 0.0
	for k, sigma := range s.Sigma {
		sum += u[k] * sigma * v[k]
	}
	return sum
}

// T returns the transpose, which shares the factors.
func (s SVD) T() mat.Matrix { return s.transposed() }

func (s SVD) transposed() SVD {
	return SVD{U: s.V, V: s.U, Sigma: s.Sigma, rows: s.cols, cols: s.rows}
}

// Dense multiplies the factors out.
func (s SVD) Dense() *mat.Dense {
	rows, cols := s.Dims()
	product := mat.NewDense(rows, cols, nil)
	if s.Rank() > 0 {
		var scaled mat.Dense
		scaled.Apply(func(_, k int, u float64) float64 { return u * s.Sigma[k] }, s.U)
		product.Mul(&scaled, s.V.T())
	}
	return product
}

// GSVT returns the X that minimises ‖X - b‖²/2 + step·Σ p(σᵢ(X)), by applying
// p's proximal map to each singular value of b. It costs one full SVD.
func GSVT(b mat.Matrix, p penalty.Penalty, step float64) (SVD, error) {
	if err := checkPenalty(p); err != nil {
		return SVD{}, err
	}
	if !(step > 0) || math.IsInf(step, 1) {
		return SVD{}, fmt.Errorf("lowrank: step must be positive and finite, not %v", step)
	}
	if err := checkMatrix("the matrix", b); err != nil {
		return SVD{}, err
	}
	return shrink(b, func(i int, sigma float64) float64 { return p.Prox(i, sigma, step) })
}

// ErrWeightOrder reports weights that fall. Shrinking each singular value by
// its weight is then not the minimiser.
var ErrWeightOrder = errors.New("lowrank: weights must not decrease")

// WeightedSVT returns the X that minimises ‖X - b‖²/2 + Σ weights[i]·σᵢ(X).
// It takes one weight for each of b's min(rows, cols) singular values. They
// must be 0 or more and must not decrease; +Inf removes a value.
func WeightedSVT(b mat.Matrix, weights []float64) (SVD, error) {
	if err := checkMatrix("the matrix", b); err != nil {
		return SVD{}, err
	}
	rows, cols := b.Dims()
	if want := min(rows, cols); len(weights) != want {
		return SVD{}, fmt.Errorf("lowrank: a %d×%d matrix needs %d weights, not %d", rows, cols, want, len(weights))
	}
	for i, w := range weights {
		if !(w >= 0) {
			return SVD{}, fmt.Errorf("lowrank: weight %d must be 0 or more, not %v", i, w)
		}
		if i > 0 && w < weights[i-1] {
			return SVD{}, fmt.Errorf("%w, but weight %d is %v after %v", ErrWeightOrder, i, w, weights[i-1])
		}
	}
	return shrink(b, func(i int, sigma float64) float64 { return sigma - weights[i] })
}

var errNoSVD = errors.New("lowrank: the SVD did not converge; check the data for extreme values")

// shrink maps the singular values of b through a monotone rule and keeps those
// that stay positive. Only the vectors of the short side are accumulated,
// which saves a third of the time; the few that are kept give the long side.
func shrink(b mat.Matrix, rule func(i int, sigma float64) float64) (SVD, error) {
	rows, cols := b.Dims()
	if rows < cols {
		x, err := shrink(b.T(), rule)
		return x.transposed(), err
	}
	var svd mat.SVD
	if !svd.Factorize(b, mat.SVDThinV) {
		return SVD{}, errNoSVD
	}
	sigma := svd.Values(nil)
	x := SVD{rows: rows, cols: cols}
	for i, s := range sigma {
		y := rule(i, s)
		if roundoff := 0x1p-52 * float64(rows) * sigma[0]; !(y > 0 && s > roundoff) {
			break
		}
		x.Sigma = append(x.Sigma, y)
	}
	rank := x.Rank()
	if rank == 0 {
		return x, nil
	}
	// Dividing by a tiny singular value would spoil U's orthogonality.
	bothSides := sigma[rank-1] < 1e-6*sigma[0]
	if bothSides && !svd.Factorize(b, mat.SVDThin) {
		return SVD{}, errNoSVD
	}
	var u, v mat.Dense
	svd.VTo(&v)
	x.V = mat.DenseCopyOf(v.Slice(0, cols, 0, rank))
	if bothSides {
		svd.UTo(&u)
		x.U = mat.DenseCopyOf(u.Slice(0, rows, 0, rank))
		return x, nil
	}
	u.Mul(b, x.V)
	u.Apply(func(_, k int, value float64) float64 { return value / sigma[k] }, &u)
	x.U = &u
	return x, nil
}

// decompose returns a start as an SVD. A nil start is the zero matrix.
func decompose(start mat.Matrix, rows, cols int) (SVD, error) {
	if start == nil {
		return SVD{rows: rows, cols: cols}, nil
	}
	// A result of this package may be too large to look at entry by entry.
	x, isResult := start.(SVD)
	isResult = isResult && x.rows > 0
	if !isResult {
		if err := checkMatrix("the start", start); err != nil {
			return SVD{}, err
		}
	}
	if r, c := start.Dims(); r != rows || c != cols {
		return SVD{}, fmt.Errorf("lowrank: the start is %d×%d but the problem is %d×%d", r, c, rows, cols)
	}
	if isResult {
		return x, nil
	}
	return shrink(start, func(_ int, sigma float64) float64 { return sigma })
}

func checkMatrix(name string, m mat.Matrix) error {
	if isEmpty(m) {
		return fmt.Errorf("lowrank: %s is missing or empty", name)
	}
	rows, cols := m.Dims()
	for i := range rows {
		for j := range cols {
			if value := m.At(i, j); !isFinite(value) {
				return fmt.Errorf("lowrank: %s has %v at row %d, column %d; every entry must be finite", name, value, i, j)
			}
		}
	}
	return nil
}

func isEmpty(m mat.Matrix) bool {
	if d, ok := m.(*mat.Dense); m == nil || ok && d == nil {
		return true
	}
	rows, cols := m.Dims()
	return rows == 0 || cols == 0
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func checkPenalty(p penalty.Penalty) error {
	if p == nil {
		return errors.New("lowrank: no penalty was given; package penalty has them")
	}
	return p.Validate()
}
