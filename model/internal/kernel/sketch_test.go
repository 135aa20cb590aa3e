package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
)

func TestScreenDropsMostRowsButNoneThatReachesTheFloor(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	vector := func(cols int) []float32 {
		x := append(normals(random, cols), make([]float32, Padded(cols)-cols)...)
		switch random.IntN(12) {
		case 0:
			clear(x)
		case 1:
			x[0] *= 5
		}
		return x
	}
	for _, cols := range []int{1, 8, 50, 256} {
		sketch := NewSketch(2*TileRows, cols)
		rows, gains := make([][]float32, TileRows), make([]float32, TileRows)
		var longest float32
		for i := range rows {
			rows[i], gains[i] = vector(cols), 1+random.Float32()
			sketch.Set(TileRows+i, gains[i], rows[i])
			longest = max(longest, gains[i]*float32(math.Sqrt(float64(Dot(rows[i], rows[i])))))
		}
		eachLevel(func() {
			var passed, screened int
			for range 50 {
				x := vector(cols)
				probe, highest := sketch.Probe(x), float32(0)
				for i, row := range rows {
					product := gains[i] * Dot(x, row)
					highest = max(highest, product)
					if probe.Screen(1, longest, product)>>i&1 == 0 {
						t.Fatalf("%s, %d columns: row %d is dropped at its own product, %g", Name(), cols, i, product)
					}
				}
				if highest > 0 {
					got := probe.Screen(1, longest, highest)
					portable := probe.screenGo(sketch.tile(1), highest-probe.slack*longest)
					if got != portable {
						t.Fatalf("%s, %d columns: %064b, and pure Go has %064b", Name(), cols, got, portable)
					}
					passed, screened = passed+bits.OnesCount64(got), screened+TileRows
				}
			}
			if 2*passed > screened {
				t.Errorf("%s, %d columns: %d of %d rows pass", Name(), cols, passed, screened)
			}
		})
	}
}

func TestScreenMatchesPureGoAtEveryWidth(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for octets := 1; octets <= 40; octets++ {
		sketch := NewSketch(TileRows, 8*octets)
		for row := range TileRows {
			sketch.Set(row, 1, normals(random, 8*octets))
		}
		sketch.words = fenced(t, sketch.words)
		probe := sketch.Probe(normals(random, 8*octets))
		probe.codes = fenced(t, probe.codes)
		for _, floor := range []float32{-3, 0, 1, 3, 10, float32(math.Inf(-1)), float32(math.NaN())} {
			portable := probe.screenGo(sketch.words, floor)
			eachLevel(func() {
				if got := probe.Screen(0, 0, floor); got != portable {
					t.Fatalf("%s, %d octets, floor %g: %064b, and pure Go has %064b", Name(), octets, floor, got, portable)
				}
			})
		}
	}
}
