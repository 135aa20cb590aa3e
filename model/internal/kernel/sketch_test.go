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
		sketch, rows, gains, longest := NewSketch(2*TileRows, cols), make([][]float32, TileRows), make([]float32, TileRows), float32(0)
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
					if highest = max(highest, product); probe.Screen(1, longest, product)>>i&1 == 0 {
						t.Fatalf("%s, %d columns: row %d is dropped at its own product, %g", Name(), cols, i, product)
					}
				}
				if highest > 0 {
					got, twin := probe.Screen(1, longest, highest), probe.screenGo(sketch.tile(1), highest-probe.slack*longest)
					if got != twin {
						t.Fatalf("%s, %d columns: %064b, and the twin has %064b", Name(), cols, got, twin)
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
