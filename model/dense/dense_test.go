package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func wide(m Matrix) *mat.Dense {
	w := mat.NewDense(m.Rows, m.Cols, nil)
	w.Apply(func(i, j int, _ float64) float64 { return m.At(i, j) }, w)
	return w
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

func newTeam(t *testing.T, size int) *Team {
	team := NewTeam(size, nil)
	t.Cleanup(team.Close)
	return team
}

func TestProductsMatchGonumOnAnyTeam(t *testing.T) {
	random, one, many := rand.New(rand.NewPCG(1, 2)), newTeam(t, 1), newTeam(t, 4)
	for _, shape := range [][3]int{{1, 1, 1}, {7, 16, 17}, {300, 33, 5}, {5000, 20, 40}} {
		a := Random(shape[0], shape[1], random)
		small := Random(shape[1], shape[2], random)
		b := Random(shape[0], shape[2], random)
		if !mat.EqualApprox(wide(many.Mul(a, small)), product(wide(a), wide(small)), 1e-4) ||
			!mat.EqualApprox(wide(many.TMul(a, b)), product(wide(a).T(), wide(b)), 1e-3) ||
			!mat.EqualApprox(many.Gram(a), product(wide(a).T(), wide(a)), 1e-3) {
			t.Errorf("%v: a product differs from gonum's", shape)
		}
		if !slices.Equal(one.TMul(a, b).Data, many.TMul(a, b).Data) {
			t.Errorf("%v: a sum depends on the team", shape)
		}
	}
	empty := many.Mul(New(3, 0), New(0, 2))
	if empty.Rows != 3 || empty.Cols != 2 || many.Orthonormalize(New(3, 2)).Cols != 0 {
		t.Error("rank 0 is mishandled")
	}
}

func TestOrthonormalizeKeepsTheSpanAndDropsLostRank(t *testing.T) {
	random, team := rand.New(rand.NewPCG(3, 4)), newTeam(t, 2)
	mixing := Random(6, 9, random)
	mixing.ScaleRows([]float32{1, 1, 0.3, 0.1, 0.05, 0.03})
	a := team.Mul(Random(400, 6, random), mixing)
	q := wide(team.Orthonormalize(a))
	_, rank := q.Dims()
	identity := mat.NewDiagDense(6, slices.Repeat([]float64{1}, 6))
	if rank != 6 || !mat.EqualApprox(product(q.T(), q), identity, 1e-5) ||
		!mat.EqualApprox(product(q, q.T(), wide(a)), wide(a), 1e-4) {
		t.Errorf("rank %d, QᵀQ = %.6f", rank, mat.Formatted(product(q.T(), q)))
	}
}

func TestProductSVD(t *testing.T) {
	random, team := rand.New(rand.NewPCG(5, 6)), newTeam(t, 2)
	p, q := Random(50, 7, random), Random(30, 7, random)
	toU, sigma, toV := team.ProductSVD(p, q)
	var want mat.SVD
	whole := product(wide(p), wide(q).T())
	want.Factorize(whole, mat.SVDNone)
	rebuilt := product(wide(team.Mul(p, toU)), mat.NewDiagDense(7, sigma), wide(team.Mul(q, toV)).T())
	if !floats.EqualApprox(sigma, want.Values(nil)[:7], 1e-4) || !mat.EqualApprox(rebuilt, whole, 1e-4) {
		t.Errorf("got %v, want %v", sigma, want.Values(nil)[:7])
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if failure := recover(); failure != "seven" {
			t.Errorf("recovered %v", failure)
		}
	}()
	newTeam(t, 3).Each(100, func(_, task int) {
		if task == 7 {
			panic("seven")
		}
	})
}
