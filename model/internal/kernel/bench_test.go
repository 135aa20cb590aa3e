package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func report(b *testing.B, floatOps, bytes int) {
	seconds := b.Elapsed().Seconds() / float64(b.N)
	b.ReportMetric(float64(floatOps)/seconds/1e9, "GFLOP/s")
	if bytes > 0 {
		b.ReportMetric(float64(bytes)/seconds/1e9, "GB/s")
	}
}

// BenchmarkRows times the kernels that pick rows, as a sweep does: sorted random
// lists of 128 rows from a matrix in the first cache, the last cache and memory.
func BenchmarkRows(b *testing.B) {
	const width, list, lists = 64, 128, 8192
	random := rand.New(rand.NewPCG(1, 2))
	x, y, w, out := normals(random, width), make([]float32, width), normals(random, list), make([]float32, list)
	for _, rows := range []int{64, 6_000, 2_000_000} {
		m, index := Aligned(rows*width), picks(random, list*lists, rows)
		for i := range m {
			m[i] = 0.01
		}
		for part := range slices.Chunk(index, list) {
			slices.Sort(part)
		}
		for _, c := range []struct {
			name   string
			passes int
			run    func(index []int32)
		}{
			{"Dots", 1, func(index []int32) { Dots(out, x, m, index) }},
			{"Gather", 1, func(index []int32) { Gather(y, m, index, w) }},
			{"ResidualGather", 2, func(index []int32) { ResidualGather(y, x, m, index, w, w) }},
		} {
			eachLevel(func() {
				b.Run(fmt.Sprintf("%s/rows=%d/%s", c.name, rows, Name()), func(b *testing.B) {
					for b.Loop() {
						for part := range slices.Chunk(index, list) {
							c.run(part)
						}
					}
					report(b, 2*c.passes*width*len(index), 4*width*len(index))
				})
			})
		}
	}
}

func BenchmarkMulAdd(b *testing.B) {
	const rows, depth, width = 64, 64, 64
	random := rand.New(rand.NewPCG(1, 2))
	a, right, c := Strided{normals(random, rows*depth), depth, 1}, Aligned(depth*width), Aligned(rows*width)
	eachLevel(func() {
		b.Run(Name(), func(b *testing.B) {
			for b.Loop() {
				MulAdd(c, width, a, right, width, Shape{Rows: rows, Depth: depth, Width: width})
			}
			report(b, 2*rows*depth*width, 0)
		})
	})
}

// BenchmarkStream reads matrices of BenchmarkRows's sizes from end to end, which
// is the most that picking rows from them could reach.
func BenchmarkStream(b *testing.B) {
	for _, rows := range []int{64, 6_000, 2_000_000} {
		m := Aligned(rows * 64)
		for i := range m {
			m[i] = 0.01
		}
		b.Run(fmt.Sprintf("rows=%d", rows), func(b *testing.B) {
			var out [4]float32
			quarter := len(m) / 4
			x, index := m[:quarter], []int32{0, 1, 2, 3}
			for b.Loop() {
				Dots(out[:], x, m, index)
			}
			report(b, 2*len(m), 4*len(m))
		})
	}
}
