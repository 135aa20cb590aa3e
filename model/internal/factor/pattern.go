package factor

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// These did best across the sets that docs/internals/model.md lists.
const (
	patternDirections = 30
	patternCols       = patternDirections + 2 // a constant and the log count follow the directions
	patternRho        = 0.3                   // the larger, the smaller Z
	countPower        = 0.4                   // a row's ridge d grows as its count to this power
	dampPower         = 0.2                   // a row of the 0/1 pattern is divided by its count to this power
	coldPowers        = 4                     // iterations of the power method from a random start

	maxPatternCols = 256 // the most columns that a stored pattern may have
)

// Each of these adds 1 to a row's count.
var (
	logCounts   = newCountTable(func(n int) float64 { return math.Log(float64(n + 1)) })
	ridgeCounts = newCountTable(func(n int) float64 { return math.Pow(float64(n+1), countPower) })
	dampings    = newCountTable(func(n int) float64 { return math.Pow(float64(n+1), -dampPower) })
)

// patternNorms turn the sum of a row's pattern vectors into its row of Z. They
// are means over all rows, kept so that a new user gets the same treatment.
type patternNorms struct {
	rms     float64 // root mean square of the entries of sum/√count
	logMean float64 // mean of log count
	dMean   float64 // mean of count^countPower
	scale   float64 // divides all of Z
}

// normalize turns z, the sum over a row's n entries, into its row of Z, and returns its d.
func (p patternNorms) normalize(z []float32, n int) float32 {
	kernel.Axpby(0, z, float32(1/(math.Sqrt(float64(n+1))*p.rms*p.scale)), z)
	z[len(z)-2] = float32(1 / p.scale)
	z[len(z)-1] = float32((logCounts.at(n) - p.logMean) / p.scale)
	return float32(ridgeCounts.at(n) / p.dMean)
}

// patternFinder finds the leading directions of the 0/1 pattern of who rated what.
type patternFinder struct {
	workers *Workers
	ratings *corpus.Views
	random  *rand.Rand
}

// find returns the item vectors that a user's row of Z sums, and both sides' geometry. It runs the
// power method on the damped pattern. From an earlier model's pattern, one iteration is enough.
func (p patternFinder) find(start *ItemFactors) (pattern dense.Matrix, sides [2]geometry) {
	basis, powers := dense.New(p.ratings.Rows(corpus.Items), patternCols), coldPowers
	if start != nil {
		basis, powers = start.pattern.Columns(patternCols), 1
	}
	p.fillEmptyColumns(basis)

	userDamping, itemDamping := p.damping(corpus.Users), p.damping(corpus.Items)
	userSums := dense.New(p.ratings.Rows(corpus.Users), patternCols)
	itemSums := dense.New(p.ratings.Rows(corpus.Items), patternCols)
	for range powers {
		p.sumPattern(corpus.Users, userSums, basis)
		p.makeDampedBasis(corpus.Users, userSums, userDamping)
		p.sumPattern(corpus.Items, itemSums, userSums)
		copy(basis.Data, itemSums.Data)
		p.makeDampedBasis(corpus.Items, basis, itemDamping)
	}
	p.sumPattern(corpus.Users, userSums, basis)
	sides[corpus.Users] = p.newGeometry(corpus.Users, userSums)
	sides[corpus.Items] = p.newGeometry(corpus.Items, itemSums)
	return basis, sides
}

// fillEmptyColumns gives a random start to each direction that has none. After a
// warm start, those are the directions that smaller data could not support.
func (p patternFinder) fillEmptyColumns(basis dense.Matrix) {
	gram := p.workers.Team.Gram(basis)
	for item := range basis.Rows {
		row := basis.Row(item)
		for j := range patternDirections {
			if gram.At(j, j) == 0 {
				row[j] = 2*p.random.Float32() - 1
			}
		}
	}
}

// damping returns the factor on each row of the pattern, which keeps busy rows from dominating it.
func (p patternFinder) damping(side corpus.Side) []float32 {
	factors := make([]float32, p.ratings.Rows(side))
	for row := range factors {
		factors[row] = float32(dampings.at(p.ratings.Count(side, row)))
	}
	return factors
}

// makeDampedBasis replaces sums by W·orth(W·sums), where W = diag(damping). Columns that are dropped become zero.
func (p patternFinder) makeDampedBasis(side corpus.Side, sums dense.Matrix, damping []float32) {
	for range 2 {
		qr := choleskyQR(p.workers.gram(side, sums, damping))
		p.workers.mulInPlace(sums, qr.inverse.Columns(sums.Cols))
		if !qr.needsSecondPass {
			break
		}
	}
	p.workers.eachTile(sums.Rows, func(_ *Scratch, from, to int) {
		for row := from; row < to; row++ {
			kernel.Axpby(0, sums.Row(row), damping[row]*damping[row], sums.Row(row))
		}
	})
}

// sumPattern sets each of a side's rows of sums to the sum of the other side's vectors over its entries.
func (p patternFinder) sumPattern(side corpus.Side, sums, vectors dense.Matrix) {
	p.workers.eachTile(sums.Rows, func(_ *Scratch, from, to int) { clear(sums.Slice(from, to).Data) })
	p.workers.gatherSums(p.ratings, side, sums, lookupsIn(nil, vectors), func(s *Scratch, r piece) float64 {
		kernel.Gather(sums.Row(r.row), vectors.Data, r.index, s.ones(len(r.index)))
		return 0
	})
}

func (p patternFinder) measureNorms(side corpus.Side, sums dense.Matrix) patternNorms {
	const squares, logs, ridges = 0, 1, 2
	totals := p.workers.sumBlocks(side, sums.Rows, 3, func(_ *Scratch, totals []float64, from, to int) {
		var block [3]float64 // the parts' totals share a cache line
		for row := from; row < to; row++ {
			count := p.ratings.Count(side, row)
			block[squares] += float64(kernel.Dot(sums.Row(row), sums.Row(row))) / float64(count+1)
			block[logs] += logCounts.at(count)
			block[ridges] += ridgeCounts.at(count)
		}
		floats.Add(totals, block[:])
	})
	rows := float64(p.ratings.Size(side))
	return patternNorms{
		rms:     math.Sqrt(totals[squares]/rows/patternDirections) + 1e-12,
		logMean: totals[logs] / rows,
		dMean:   totals[ridges] / rows,
		scale:   math.Sqrt(patternRho * rows),
	}
}

// newGeometry turns a side's pattern sums into its Z, in place.
func (p patternFinder) newGeometry(side corpus.Side, sums dense.Matrix) geometry {
	g := geometry{workers: p.workers, side: side}
	g.norms = p.measureNorms(side, sums)
	g.z = sums
	g.d = make([]float32, sums.Rows)
	g.sqrtD = make([]float32, sums.Rows)
	p.workers.eachTile(sums.Rows, func(_ *Scratch, from, to int) {
		for row := from; row < to; row++ {
			g.d[row] = g.norms.normalize(g.z.Row(row), p.ratings.Count(side, row))
			g.sqrtD[row] = float32(math.Sqrt(float64(g.d[row])))
		}
	})
	r, rInverse := cholesky(p.workers.gram(side, g.z, g.sqrtD), func(int) float64 { return 1 })
	g.root = r
	g.rootInverse = rInverse
	return g
}
