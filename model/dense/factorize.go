package dense

import "fancl/model/internal/gram"

// Orthonormalize returns an orthonormal basis of a's columns, by Cholesky-QR.
// Columns that depend on the others, as far as float32 can tell, are dropped.
func (t *Team) Orthonormalize(a Matrix) Matrix {
	qr := t.choleskyQR(a)
	q := t.Mul(a, inverseOf(qr))
	if qr.NeedsSecondPass() {
		q = t.Mul(q, inverseOf(t.choleskyQR(q)))
	}
	return q
}

func (t *Team) choleskyQR(a Matrix) gram.QR {
	if a.Cols == 0 {
		return gram.QR{}
	}
	return gram.CholeskyQR(t.Gram(a))
}

func rOf(qr gram.QR) Matrix       { return FromFunc(qr.Rank, qr.Cols, qr.R) }
func inverseOf(qr gram.QR) Matrix { return FromFunc(qr.Cols, qr.Rank, qr.Inverse) }

// Spectrum returns a's singular values, descending, and its right singular
// vectors. It works on aᵀa, so it drops values below a thousandth of the first.
func (t *Team) Spectrum(a Matrix) (sigma []float64, v Matrix) {
	if a.Cols == 0 {
		return nil, Matrix{}
	}
	sigma, vector := gram.Spectrum(t.Gram(a))
	return sigma, FromFunc(a.Cols, len(sigma), vector)
}

// ProductSVD returns the singular values of p·qᵀ, without forming it, and the
// small matrices that turn the factors into its singular vectors: U = p·toU
// and V = q·toV.
func (t *Team) ProductSVD(p, q Matrix) (toU Matrix, sigma []float64, toV Matrix) {
	// With p = Qp·Rp and q = Qq·Rq, the product has the singular values of Rp·Rqᵀ.
	left, right := t.choleskyQR(p), t.choleskyQR(q)
	core := t.Mul(rOf(left), rOf(right).T())
	sigma, v := t.Spectrum(core)
	u := t.Mul(core, v)
	u.ScaleColumns(func(k int) float64 { return 1 / sigma[k] })
	return t.Mul(inverseOf(left), u), sigma, t.Mul(inverseOf(right), v)
}
