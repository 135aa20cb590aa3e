package factor

import (
	"math"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// These did best across the sets that docs/model.md lists.
const (
	patternDirections = 30
	patternCols       = patternDirections + 2 // a constant and the log count follow the directions
	patternRho        = 0.3                   // the larger, the smaller Z
	countPower        = 0.4                   // of a row's count in its ridge d
	dampPower         = 0.2                   // of a row's count in the 0/1 pattern
	coldPowers        = 4                     // iterations of the power method from a random start

	maxPatternCols = 256 // that a stored model may have
)

// geometry is one side's A = [D^-½, Z], which takes penalized factors to real
// ones. D = diag(d) grows with a row's count of ratings. Z holds the leading
// directions of the pattern of who rated what, so a row shrinks toward rows with
// similar patterns instead of toward zero. The zero value is the identity.
type geometry struct {
	norms    patternNorms
	d        []float32
	sqrtD    []float32
	invSqrtD []float32
	z        dense.Matrix
	dz       dense.Matrix // D·Z
	inverse  dense.Matrix // (ZᵀDZ + I)⁻¹
}

// patternNorms turn the sum of a row's pattern vectors into its row of Z. They
// are means over all rows, kept so that a new user gets the same treatment.
type patternNorms struct {
	rms     float64 // of an entry of sum/√count
	logMean float64 // of log count
	dMean   float64 // of count^countPower
	scale   float64 // divides all of Z
}

// normalize turns z, the sum over a row's n entries, into its row of Z, and returns its d.
func (p patternNorms) normalize(z []float32, n int) float32 {
	count := float64(n + 1)
	kernel.Axpby(0, z, float32(1/(math.Sqrt(count)*p.rms*p.scale)), z)
	z[len(z)-2] = float32(1 / p.scale)
	z[len(z)-1] = float32((math.Log(count) - p.logMean) / p.scale)
	return float32(math.Pow(count, countPower) / p.dMean)
}

// findGeometry sets p.pattern and p.geometry, by the power method on the damped
// 0/1 pattern. From an earlier model's pattern, one iteration is enough.
func (p *Problem) findGeometry(start *ItemFactors) {
	basis, powers := dense.New(p.ratings.Rows(corpus.Items), patternCols), coldPowers
	if start != nil {
		basis, powers = start.pattern.Columns(patternCols), 1
	}
	p.fillEmptyColumns(basis)

	userDamping, itemDamping := p.damping(corpus.Users), p.damping(corpus.Items)
	var itemSums dense.Matrix
	for range powers {
		userBasis := p.dampedBasis(p.patternSums(corpus.Users, basis), userDamping)
		itemSums = p.patternSums(corpus.Items, userBasis)
		basis = p.dampedBasis(clone(itemSums), itemDamping)
	}
	p.pattern = basis
	p.geometry[corpus.Users] = p.newGeometry(corpus.Users, p.patternSums(corpus.Users, basis))
	p.geometry[corpus.Items] = p.newGeometry(corpus.Items, itemSums)
}

// fillEmptyColumns gives a random start to each direction that has none. After a
// warm start, those are the directions that smaller data could not support.
func (p *Problem) fillEmptyColumns(basis dense.Matrix) {
	gram := p.team.Gram(basis)
	for j := range patternDirections {
		if gram.At(j, j) != 0 {
			continue
		}
		for item := range basis.Rows {
			basis.Row(item)[j] = 2*p.random.Float32() - 1
		}
	}
}

// damping returns the factor on each row of the pattern, which keeps busy rows from dominating it.
func (p *Problem) damping(side corpus.Side) []float32 {
	factors := make([]float32, p.ratings.Rows(side))
	for row := range factors {
		factors[row] = float32(math.Pow(float64(p.ratings.Count(side, row)+1), -dampPower))
	}
	return factors
}

// dampedBasis returns W·orth(W·sums), where W = diag(damping), as wide as sums. It changes sums.
func (p *Problem) dampedBasis(sums dense.Matrix, damping []float32) dense.Matrix {
	sums.ScaleRows(damping)
	basis := p.team.Orthonormalize(sums) // drops the last two columns, which are still zero
	if basis.Stride() == sums.Stride() {
		basis.Cols = sums.Cols // the padding is zero, so it can serve as those columns
	} else {
		basis = basis.Columns(sums.Cols)
	}
	basis.ScaleRows(damping)
	return basis
}

// patternSums returns, for each row of a side, the sum of the other side's vectors over its entries.
func (p *Problem) patternSums(side corpus.Side, vectors dense.Matrix) dense.Matrix {
	m := p.ratings[side]
	sums := dense.New(p.ratings.Rows(side), vectors.Cols)
	m.SumPieces(p.team, vectors, func(worker, row, from, to int) float64 {
		index, _ := m.Row(row)
		kernel.Gather(sums.Row(row), vectors.Data, index[from:to], p.workers.Scratch(worker).ones(to-from))
		return 0
	})
	return sums
}

func (p *Problem) measureNorms(side corpus.Side, sums dense.Matrix) patternNorms {
	var norms patternNorms
	rows := float64(sums.Rows)
	squares := 0.0
	for row := range sums.Rows {
		count := float64(p.ratings.Count(side, row) + 1)
		squares += float64(kernel.Dot(sums.Row(row), sums.Row(row))) / count
		norms.logMean += math.Log(count) / rows
		norms.dMean += math.Pow(count, countPower) / rows
	}
	norms.rms = math.Sqrt(squares/rows/patternDirections) + 1e-12
	norms.scale = math.Sqrt(patternRho * rows)
	return norms
}

// newGeometry turns a side's pattern sums into its Z, in place.
func (p *Problem) newGeometry(side corpus.Side, sums dense.Matrix) geometry {
	g := geometry{
		norms:    p.measureNorms(side, sums),
		d:        make([]float32, sums.Rows),
		sqrtD:    make([]float32, sums.Rows),
		invSqrtD: make([]float32, sums.Rows),
		z:        sums,
	}
	for row := range sums.Rows {
		g.d[row] = g.norms.normalize(g.z.Row(row), p.ratings.Count(side, row))
		g.sqrtD[row] = float32(math.Sqrt(float64(g.d[row])))
		g.invSqrtD[row] = 1 / g.sqrtD[row]
	}
	g.dz = scaledRows(g.z, g.sqrtD) // √D·Z for now, whose Gram matrix is ZᵀDZ
	_, rInverse := cholesky(p.team.Gram(g.dz), func(int) float64 { return 1 })
	g.inverse = p.team.Mul(rInverse, rInverse.T())
	g.dz.ScaleRows(g.sqrtD)
	return g
}

func (g *geometry) isIdentity() bool { return g.d == nil }

// regress returns W = (ZᵀDZ + I)⁻¹·ZᵀD·x. The rows of Z·W are the centers toward which x's rows shrink.
func (g *geometry) regress(team *dense.Team, x dense.Matrix) dense.Matrix {
	return team.Mul(g.inverse, team.TMul(g.dz, x))
}

// mul returns A·y.
func (g *geometry) mul(team *dense.Team, y dense.Matrix) dense.Matrix {
	if g.isIdentity() {
		return y
	}
	x := scaledRows(y.Slice(0, len(g.d)), g.invSqrtD)
	team.MulAdd(x, g.z, y.Slice(len(g.d), y.Rows))
	return x
}

// tMul returns Aᵀ·x.
func (g *geometry) tMul(team *dense.Team, x dense.Matrix) dense.Matrix {
	if g.isIdentity() {
		return x
	}
	y := stack(x, team.TMul(g.z, x))
	y.Slice(0, x.Rows).ScaleRows(g.invSqrtD)
	return y
}

// solve returns the y of least norm with A·y = x, which is √D·(x − Z·W) above W.
func (g *geometry) solve(team *dense.Team, x dense.Matrix) dense.Matrix {
	if g.isIdentity() {
		return x
	}
	w := g.regress(team, x)
	y := stack(x, w)
	top := y.Slice(0, x.Rows)
	w.Scale(-1)
	team.MulAdd(top, g.z, w)
	top.ScaleRows(g.sqrtD)
	return y
}
