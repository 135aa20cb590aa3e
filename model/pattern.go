package model

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// These did best across the sets that docs/model.md lists.
const (
	patternWidth = 30 // directions; a constant and the log count fill the row
	patternRho   = 0.3
	countPower   = 0.4 // of a row's count in its ridge
	dampPower    = 0.2 // of a row's count in the pattern
	coldPowers   = 4
)

// geometry is one side's A = [diag(d)^-½, Z], which takes penalised factors to
// real ones. Z describes who rated what, so a row shrinks toward rows with like
// patterns instead of toward zero. The zero value is the identity.
type geometry struct {
	norms   patternNorms
	d       []float32
	root    []float32 // of d
	invRoot []float32
	z, zd   dense.Matrix // Z and diag(d)·Z
	inverse dense.Matrix // of ZᵀDZ + I
}

// patternNorms turn a row's sum of pattern vectors into its row of Z.
type patternNorms struct{ rms, logMean, dMean, scale float64 }

// finish completes z, which holds the sum over a row's n entries, and returns d.
func (p patternNorms) finish(z []float32, n int) float32 {
	count := float64(n + 1)
	kernel.Axpby(0, z, float32(1/(math.Sqrt(count)*p.rms*p.scale)), z)
	z[len(z)-2], z[len(z)-1] = float32(1/p.scale), float32((math.Log(count)-p.logMean)/p.scale)
	return float32(math.Pow(count, countPower) / p.dMean)
}

// findPattern runs the power method on the damped 0/1 pattern, from start if
// that has rows. It returns the geometries and the item vectors that a user's
// row of Z sums.
func (p *problem) findPattern(start dense.Matrix, random *rand.Rand) (basis dense.Matrix) {
	var damp [2][]float32
	for side, m := range p.data {
		rows, _ := m.Dims()
		damp[side] = make([]float32, rows)
		for row := range rows {
			index, _ := m.Row(row)
			damp[side][row] = float32(math.Pow(float64(len(index)+1), -dampPower))
		}
	}
	powers := 1
	if basis = start; basis.Rows == 0 {
		powers, basis = coldPowers, dense.New(len(damp[itemSide]), patternWidth+2)
	}
	p.fillEmptyColumns(basis, random)
	directions := func(sums dense.Matrix, side int) dense.Matrix {
		sums.ScaleRows(damp[side])
		vectors := p.team.Orthonormalize(sums) // drops the last two columns, which are still zero
		if vectors.Stride() != sums.Stride() {
			vectors = vectors.Columns(sums.Cols)
		}
		vectors.Cols = sums.Cols // padding is zero too
		vectors.ScaleRows(damp[side])
		return vectors
	}
	var itemSums dense.Matrix
	for range powers {
		itemSums = p.patternSums(itemSide, directions(p.patternSums(userSide, basis), userSide))
		basis = directions(itemSums.Columns(itemSums.Cols), itemSide)
	}
	p.sides = [2]geometry{p.newGeometry(userSide, p.patternSums(userSide, basis)), p.newGeometry(itemSide, itemSums)}
	return basis
}

// fillEmptyColumns restores directions that smaller data could not support.
func (p *problem) fillEmptyColumns(basis dense.Matrix, random *rand.Rand) {
	gram := p.team.Gram(basis)
	for j := range patternWidth {
		for item := 0; gram.At(j, j) == 0 && item < basis.Rows; item++ {
			basis.Row(item)[j] = 2*random.Float32() - 1
		}
	}
}

func (p *problem) patternSums(side int, vectors dense.Matrix) dense.Matrix {
	m := p.data[side]
	rows, _ := m.Dims()
	sums := dense.New(rows, vectors.Cols)
	m.SumPieces(p.team, vectors, func(worker, row, from, to int) float64 {
		index, _ := m.Row(row)
		kernel.Gather(sums.Row(row), vectors.Data, index[from:to], p.scratch[worker].constant(to-from, 1))
		return 0
	})
	return sums
}

func (p *problem) newGeometry(side int, z dense.Matrix) geometry {
	g, rows := geometry{z: z}, float64(z.Rows)
	count := func(row int) int {
		index, _ := p.data[side].Row(row)
		return len(index)
	}
	for row := range z.Rows {
		n := float64(count(row) + 1)
		g.norms.rms += float64(kernel.Dot(z.Row(row), z.Row(row))) / n
		g.norms.logMean += math.Log(n) / rows
		g.norms.dMean += math.Pow(n, countPower) / rows
	}
	g.norms.rms, g.norms.scale = math.Sqrt(g.norms.rms/rows/patternWidth)+1e-12, math.Sqrt(patternRho*rows)
	for row := range z.Rows {
		d := g.norms.finish(z.Row(row), count(row))
		root := float32(math.Sqrt(float64(d)))
		g.d, g.root, g.invRoot = append(g.d, d), append(g.root, root), append(g.invRoot, 1/root)
	}
	g.zd = z.Columns(z.Cols)
	g.zd.ScaleRows(g.root)
	_, whiten := whitening(p.team.Gram(g.zd), func(int) float64 { return 1 })
	g.inverse = p.team.Mul(whiten, whiten.T())
	g.zd.ScaleRows(g.root)
	return g
}

// whitening returns the upper triangular R with RᵀR = gram + diag(ridge), and
// its inverse. It changes gram.
func whitening(gram *mat.SymDense, ridge func(k int) float64) (r, inverse dense.Matrix) {
	n := gram.SymmetricDim()
	for k := range n {
		// The factor keeps the rounding of a float32 Gram matrix from making it indefinite.
		gram.SetSym(k, k, gram.At(k, k)*(1+1e-6)+ridge(k))
	}
	var factor mat.Cholesky
	var upper, inverted mat.TriDense
	if !factor.Factorize(gram) {
		broken := dense.FromFunc(n, n, func(int, int) float64 { return math.NaN() })
		return broken, broken // the fit ends up not finite, and is refused as that
	}
	factor.UTo(&upper)
	_ = inverted.InverseTri(&upper) // only warns of a high condition number
	return dense.FromFunc(n, n, upper.At), dense.FromFunc(n, n, inverted.At)
}

// weights returns the W for which Z·W is the cheapest centre for the rows of x.
func (g *geometry) weights(team *dense.Team, x dense.Matrix) dense.Matrix {
	return team.Mul(g.inverse, team.TMul(g.zd, x))
}

// stack returns diag(factors)·x above the rows of small.
func stack(x dense.Matrix, factors []float32, small dense.Matrix) dense.Matrix {
	y := dense.New(x.Rows+small.Rows, x.Cols)
	copy(y.Data[copy(y.Data, x.Data):], small.Data)
	y.Slice(0, x.Rows).ScaleRows(factors)
	return y
}

// down returns A·y.
func (g *geometry) down(team *dense.Team, y dense.Matrix) dense.Matrix {
	if g.d == nil {
		return y
	}
	x := stack(y.Slice(0, len(g.d)), g.invRoot, dense.Matrix{})
	team.MulAdd(x, g.z, y.Slice(len(g.d), y.Rows))
	return x
}

// up returns Aᵀ·x.
func (g *geometry) up(team *dense.Team, x dense.Matrix) dense.Matrix {
	if g.d == nil {
		return x
	}
	return stack(x, g.invRoot, team.TMul(g.z, x))
}

// lift returns the smallest y with A·y = x.
func (g *geometry) lift(team *dense.Team, x dense.Matrix) dense.Matrix {
	if g.d == nil {
		return x
	}
	w := g.weights(team, x)
	y := dense.New(x.Rows+w.Rows, x.Cols)
	copy(y.Data[copy(y.Data, x.Data):], w.Data)
	w.Scale(-1)
	top := y.Slice(0, x.Rows)
	team.MulAdd(top, g.z, w)
	top.ScaleRows(g.root)
	return y
}
