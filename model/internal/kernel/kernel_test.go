package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normals(random *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	return x
}

func picks(random *rand.Rand, n, below int) []int32 {
	index := make([]int32, n)
	for i := range index {
		index[i] = random.Int32N(int32(below))
	}
	return index
}

// eachLevel calls run with every level that this CPU has, the pure-Go one first.
func eachLevel(run func()) {
	best := active
	defer func() { active = best }()
	for active = pureGo; active <= best; active++ {
		run()
	}
}

// Each kernel, at each level, is held to its formula in float64 and to its twin.
func TestKernelsMatchTheirFormulasAndTwins(t *testing.T) {
	const rows, guard = 23, 5
	random := rand.New(rand.NewPCG(1, 2))
	for _, width := range []int{16, 32, 48, 144} {
		for n := range 20 {
			x, y, m := normals(random, width), normals(random, width), normals(random, rows*width)
			index, targets, w := picks(random, n, rows), normals(random, n), normals(random, n)
			dot := func(a, b []float32) (sum float64) {
				for j := range a {
					sum += float64(a[j]) * float64(b[j])
				}
				return sum
			}
			row := func(e int) []float32 { return m[int(index[e])*width:] }
			gathered := func(weight func(e int) float64) func(int, float64) float64 {
				return func(j int, sum float64) float64 {
					for e := range index {
						sum += weight(e) * float64(row(e)[j])
					}
					return sum
				}
			}
			product := func(a Strided) func(int, float64) float64 {
				return func(j int, sum float64) float64 {
					for p := range 13 {
						sum += float64(a.Data[j/Lanes*a.Row+p*a.Col]) * float64(m[p*width+j%Lanes])
					}
					return sum
				}
			}
			plain, transposed := Strided{Data: m, Row: width, Col: 1}, Strided{Data: m, Row: 1, Col: width}
			for name, c := range map[string]struct {
				size int
				run  func(out []float32)
				want func(j int, before float64) float64
			}{
				"Dots": {n, func(out []float32) { Dots(out, x, m, index) },
					func(e int, _ float64) float64 { return dot(x, row(e)) }},
				"Gather": {width, func(out []float32) { Gather(out, m, index, w) },
					gathered(func(e int) float64 { return float64(w[e]) })},
				"ResidualGather": {width, func(out []float32) { ResidualGather(out, x, m, index, targets, w) },
					gathered(func(e int) float64 { return float64(targets[e]) - float64(w[e])*dot(x, row(e)) })},
				"MulAdd": {n * Lanes, func(out []float32) { MulAdd(out, Lanes, plain, m, width, n, 13) }, product(plain)},
				"MulAdd transposed": {n * Lanes, func(out []float32) { MulAdd(out, Lanes, transposed, m, width, n, 13) },
					product(transposed)},
				"Dot": {1, func(out []float32) { out[0] = Dot(x, y) }, func(int, float64) float64 { return dot(x, y) }},
				"Axpby": {width, func(out []float32) { Axpby(2, x, -3, out) },
					func(j int, before float64) float64 { return 2*float64(x[j]) - 3*before }},
				"Mul": {width, func(out []float32) { Mul(out, x, y) }, func(j int, _ float64) float64 { return float64(x[j] * y[j]) }},
				"Div": {width, func(out []float32) { Div(out, x, y) }, func(j int, _ float64) float64 { return float64(x[j] / y[j]) }},
			} {
				before := normals(random, c.size+guard)
				var twin []float32
				eachLevel(func() {
					out := slices.Clone(before)
					c.run(out[:c.size])
					if twin == nil {
						twin = out
					}
					if !slices.Equal(out[c.size:], before[c.size:]) {
						t.Fatalf("%s, %s, width %d, n %d: wrote past its output", name, Name(), width, n)
					}
					for j, got := range out[:c.size] {
						for _, want := range []float64{c.want(j, float64(before[j])), float64(twin[j])} {
							if !(math.Abs(float64(got)-want) <= 1e-4*(1+math.Abs(want))) {
								t.Fatalf("%s, %s, width %d, n %d: element %d is %g, want %g", name, Name(), width, n, j, got, want)
							}
						}
					}
				})
			}
		}
	}
}

// Lists and single predictions must agree to the bit.
func TestDotsDoNotDependOnPlaceInList(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	x, m, index := normals(random, 64), normals(random, 64*30), picks(random, 27, 30)
	eachLevel(func() {
		together, alone := make([]float32, len(index)), make([]float32, len(index))
		Dots(together, x, m, index)
		for e := range index {
			Dots(alone[e:], x, m, index[e:e+1])
		}
		if !slices.Equal(together, alone) {
			t.Errorf("%s: %v in one list, %v alone", Name(), together, alone)
		}
	})
}
