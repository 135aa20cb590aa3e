package factor

import (
	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/gram"
	"fancl/model/internal/kernel"
)

// geometry is one side's A = [D^-½, Z], which takes penalized vectors y to real
// ones, x = A·y. D = diag(d) grows with a row's count of ratings. Z holds the leading
// directions of the pattern of who rated what, so a row shrinks toward rows with
// similar patterns instead of toward zero. Without d it is the identity.
//
// No y is ever formed. The one of least norm for an x is √D·(x − Z·w) above w,
// where w = (ZᵀDZ + I)⁻¹·ZᵀD·x, so x and the small w give all its inner products.
type geometry struct {
	workers *Workers
	side    corpus.Side

	norms             patternNorms
	d, sqrtD          []float32
	z                 dense.Matrix
	root, rootInverse dense.Matrix // rootᵀ·root = ZᵀDZ + I
}

// vectors are some columns x of one side, with their w. In the identity, w has no rows.
type vectors struct {
	x, w dense.Matrix
}

func (g *geometry) isIdentity() bool { return g.d == nil }

// vectorsOf finds the w of x. The rows of Z·w are the centers toward which x's rows shrink.
func (g *geometry) vectorsOf(x dense.Matrix) vectors {
	if g.isIdentity() {
		return vectors{x: x, w: dense.New(0, x.Cols)}
	}
	return vectors{x: x, w: g.solveNormal(g.workers.tMul(g.side, g.z, g.d, x))}
}

// solveNormal returns (ZᵀDZ + I)⁻¹·m.
func (g *geometry) solveNormal(m dense.Matrix) dense.Matrix {
	return alone.Mul(g.rootInverse, alone.TMul(g.rootInverse, m))
}

// regressColumn returns the w of a single column x, as a padded row.
func (g *geometry) regressColumn(x []float32) []float32 {
	sums := g.workers.sumRows(g.side, g.z, func(i int) float32 { return g.d[i] * x[i] })
	return g.solveNormal(appendColumn(dense.New(len(sums), 0), sums)).T().Data
}

// squaredNorm returns ‖y‖² of a single column x.
func (g *geometry) squaredNorm(x []float32) float64 {
	w := g.regressColumn(x)
	top := g.workers.sumBlocks(g.side, len(x), 1, func(_ *Scratch, total []float64, from, to int) {
		sum := 0.0
		for i := from; i < to; i++ {
			rest := x[i] - kernel.Dot(g.z.Row(i), w)
			sum += float64(g.d[i] * rest * rest)
		}
		total[0] += sum
	})
	return top[0] + float64(kernel.Dot(w, w))
}

// fromGradient returns the vectors whose y is length·Aᵀ·h. It takes over h's storage.
func (g *geometry) fromGradient(h dense.Matrix, length float64) vectors {
	if g.isIdentity() {
		g.workers.eachTile(h.Rows, func(_ *Scratch, from, to int) { h.Slice(from, to).Scale(length) })
		return g.vectorsOf(h)
	}
	w := g.workers.tMul(g.side, g.z, nil, h)
	w.Scale(length)
	byW := newMultiplier(w)
	g.workers.eachTile(h.Rows, func(_ *Scratch, from, to int) {
		for i := from; i < to; i++ {
			kernel.Axpby(0, h.Row(i), float32(length)/g.d[i], h.Row(i))
		}
		byW.addProduct(h.Slice(from, to), g.z.Slice(from, to))
	})
	return vectors{x: h, w: w}
}

// inner returns the inner products of a's y with b's: aᵀ·D·b less what Z explains.
func (g *geometry) inner(a, b vectors) dense.Matrix {
	products := g.workers.tMul(g.side, a.x, g.d, b.x)
	if !g.isIdentity() && products.Rows > 0 {
		explained := alone.TMul(alone.Mul(g.root, a.w), alone.Mul(g.root, b.w))
		kernel.Axpby(-1, explained.Data, 1, products.Data)
	}
	return products
}

// gram is inner(a, a), in half the time.
func (g *geometry) gram(a vectors) *mat.SymDense {
	products := g.workers.gram(g.side, a.x, g.sqrtD)
	if !g.isIdentity() && a.x.Cols > 0 {
		explained := alone.Gram(alone.Mul(g.root, a.w))
		explained.ScaleSym(-1, explained)
		products.AddSym(products, explained)
	}
	return products
}

// addProduct adds a·m to v.
func (g *geometry) addProduct(v, a vectors, m dense.Matrix) {
	by := newMultiplier(m)
	g.workers.eachTile(v.x.Rows, func(_ *Scratch, from, to int) {
		by.addProduct(v.x.Slice(from, to), a.x.Slice(from, to))
	})
	alone.MulAdd(v.w, a.w, m)
}

// orthonormalize returns vectors with orthonormal y that span v, by Cholesky-QR. It takes over v's storage.
func (g *geometry) orthonormalize(v vectors) vectors {
	for range 2 {
		qr := choleskyQR(g.gram(v))
		v = vectors{x: g.workers.mulInPlace(v.x, qr.inverse), w: alone.Mul(v.w, qr.inverse)}
		if !qr.needsSecondPass {
			break
		}
	}
	return v
}

// qrFactor is the small side of y = Q·r. The orthonormal Q is y·inverse.
type qrFactor struct {
	r, inverse      dense.Matrix
	needsSecondPass bool
}

func choleskyQR(products *mat.SymDense) qrFactor {
	qr := gram.CholeskyQR(products)
	return qrFactor{
		r:               dense.FromFunc(qr.Rank, qr.Cols, qr.R),
		inverse:         dense.FromFunc(qr.Cols, qr.Rank, qr.Inverse),
		needsSecondPass: qr.NeedsSecondPass(),
	}
}

// basis is one side's factors, with the QR factorization of their y.
type basis struct {
	vectors
	qrFactor
}

func (g *geometry) basisOf(x dense.Matrix) basis {
	v := g.vectorsOf(x)
	return basis{vectors: v, qrFactor: choleskyQR(g.gram(v))}
}

// complement returns an orthonormal basis of the part of v that is at right angles to b. It takes over v's storage.
func (g *geometry) complement(v vectors, b basis) vectors {
	coefficients := alone.Mul(b.inverse, alone.TMul(b.inverse, g.inner(b.vectors, v)))
	coefficients.Scale(-1)
	g.addProduct(v, b.vectors, coefficients)
	return g.orthonormalize(v)
}
