package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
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
	for _, active = range levels {
		run()
	}
}

// fenced copies x to the end of a mapping, so that any access past its end is a fault.
func fenced[T any](t *testing.T, x []T) []T {
	page := os.Getpagesize()
	size := len(x) * int(unsafe.Sizeof(x[0]))
	end := (size/page + 1) * page
	memory, err := unix.Mmap(-1, 0, end+page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(memory) })
	if err := unix.Mprotect(memory[end:], unix.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	copied := unsafe.Slice((*T)(unsafe.Pointer(&memory[end-size])), len(x))
	copy(copied, x)
	return copied
}

func exactDot(x, y []float32) (sum float64) {
	for j := range x {
		sum += float64(x[j]) * float64(y[j])
	}
	return sum
}

// formula is a call of a kernel, and what it must leave in its output.
type formula struct {
	name string
	size int // of the output
	run  func(out []float32)
	want func(j int, before float64) float64
}

// check holds each level to the formula in float64, and to its pure-Go version.
func (f formula) check(t *testing.T, random *rand.Rand) {
	before := normals(random, f.size)
	want := make([]float64, f.size)
	for j := range want {
		want[j] = f.want(j, float64(before[j]))
	}
	near := func(got float32, want float64) bool { return math.Abs(float64(got)-want) <= 1e-4*(1+math.Abs(want)) }
	var portable []float32
	eachLevel(func() {
		out := fenced(t, before)
		f.run(out)
		if active == pureGo {
			portable = out
		}
		for j, got := range out {
			if !near(got, want[j]) || !near(got, float64(portable[j])) {
				t.Fatalf("%s, %s: element %d is %g, want %g, and pure Go has %g",
					f.name, Name(), j, got, want[j], portable[j])
			}
		}
	})
}

// vectorFormulas are those of the kernels on whole vectors.
func vectorFormulas(x, y []float32) []formula {
	return []formula{{
		name: "Dot", size: 1,
		run:  func(out []float32) { out[0] = Dot(x, y) },
		want: func(int, float64) float64 { return exactDot(x, y) },
	}, {
		name: "Axpby", size: len(x),
		run:  func(out []float32) { Axpby(2, x, -3, out) },
		want: func(j int, before float64) float64 { return 2*float64(x[j]) - 3*before },
	}, {
		name: "Clamp", size: len(x),
		run:  func(out []float32) { Clamp(out, -1, 0.75, 0.5, 3) },
		want: func(_ int, before float64) float64 { return (min(max(before, -1), 0.75) - 0.5) * 3 },
	}, {
		name: "Mul", size: len(x),
		run:  func(out []float32) { Mul(out, x, y) },
		want: func(j int, _ float64) float64 { return float64(x[j]) * float64(y[j]) },
	}, {
		name: "Div", size: len(x),
		run:  func(out []float32) { Div(out, x, y) },
		want: func(j int, _ float64) float64 { return float64(x[j]) / float64(y[j]) },
	}}
}

// rowFormulas are those of the kernels on the rows of m that index lists.
func rowFormulas(x, m []float32, index []int32, targets, w []float32) []formula {
	row := func(e int) []float32 { return m[int(index[e])*len(x):] }
	residuals := make([]float32, len(index))
	for e := range index {
		residuals[e] = float32(float64(targets[e]) - float64(w[e])*exactDot(x, row(e)))
	}
	plusRows := func(weights []float32) func(int, float64) float64 {
		return func(j int, sum float64) float64 {
			for e, weight := range weights {
				sum += float64(weight) * float64(row(e)[j])
			}
			return sum
		}
	}
	return []formula{{
		name: fmt.Sprintf("Dots of %d rows", len(index)), size: len(index),
		run:  func(out []float32) { Dots(out, x, m, index) },
		want: func(e int, _ float64) float64 { return exactDot(x, row(e)) },
	}, {
		name: fmt.Sprintf("Gather of %d rows", len(index)), size: len(x),
		run:  func(out []float32) { Gather(out, m, index, w) },
		want: plusRows(w),
	}, {
		name: fmt.Sprintf("ResidualGather of %d rows", len(index)), size: len(x),
		run:  func(out []float32) { ResidualGather(out, x, m, index, targets, w) },
		want: plusRows(residuals),
	}}
}

// mulAddFormula is that of a product with gaps between the rows of C, which must stay as they are.
func mulAddFormula(a Strided, b []float32, bRow int, shape Shape) formula {
	cRow := shape.Width + Lanes
	return formula{
		name: fmt.Sprintf("MulAdd of %+v, with strides %d and %d", shape, a.Row, a.Col),
		size: (shape.Rows-1)*cRow + shape.Width,
		run:  func(out []float32) { MulAdd(out, cRow, a, b, bRow, shape) },
		want: func(at int, sum float64) float64 {
			i, j := at/cRow, at%cRow
			if j >= shape.Width {
				return sum
			}
			for p := range shape.Depth {
				sum += float64(a.Data[i*a.Row+p*a.Col]) * float64(b[p*bRow+j])
			}
			return sum
		},
	}
}

// The lists are of every length up to two groups past the first that is prefetched.
func TestKernelsMatchTheirFormulasAndPureGoAtEveryWidth(t *testing.T) {
	const widest, longestList = 20 * Lanes, 24
	random := rand.New(rand.NewPCG(1, 2))
	floats := fenced(t, normals(random, cachedFloats+widest))
	for width := Lanes; width <= widest; width += Lanes {
		t.Run(fmt.Sprint(width), func(t *testing.T) {
			input := func(n int) []float32 { return fenced(t, normals(random, n)) }
			rows := len(floats) / width
			x, m := input(width), floats[len(floats)-rows*width:]
			formulas := vectorFormulas(x, input(width))
			for n := range longestList + 1 {
				index := fenced(t, picks(random, n, rows))
				if n > 0 {
					index[random.IntN(n)] = int32(rows - 1) // which ends at the fence
				}
				formulas = append(formulas, rowFormulas(x, m, index, input(n), input(n))...)
			}
			for _, f := range formulas {
				f.check(t, random)
			}
		})
	}
}

func TestMulAddMatchesItsFormulaAndPureGoInEveryShape(t *testing.T) {
	const bRow = 9 * Lanes
	random := rand.New(rand.NewPCG(7, 8))
	for rows := 1; rows <= 19; rows++ {
		for _, depth := range []int{1, 2, 13, 64} {
			for _, width := range []int{Lanes, 2 * Lanes, 4 * Lanes, 7 * Lanes} { // each panel alone, and all together
				shape := Shape{Rows: rows, Depth: depth, Width: width}
				a := fenced(t, normals(random, rows*depth))
				b := fenced(t, normals(random, (depth-1)*bRow+width))
				mulAddFormula(Strided{Data: a, Row: depth, Col: 1}, b, bRow, shape).check(t, random)
				mulAddFormula(Strided{Data: a, Row: 1, Col: rows}, b, bRow, shape).check(t, random)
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
