//go:build !amd64 || purego

package kernel

func detect() level { return pureGo }

// The assembly's names, so that the dispatch compiles. At level pureGo none is called.
var (
	dotsAVX2, dotsAVX512     func(out, x, m *float32, width int, index *int32, n, prefetchLimit int)
	gatherAVX2, gatherAVX512 func(y, m *float32, width int, index *int32, w *float32, n, prefetchLimit int)

	residualGatherAVX2   func(y, x, m *float32, width int, index *int32, t, w *float32, n, prefetchLimit int)
	residualGatherAVX512 func(y, x, m *float32, width int, index *int32, t, w *float32, n, prefetchLimit int)

	mulAddAVX2 func(c *float32, cRow int, a *float32, aRow, aCol int, b *float32, bRow, rows, depth int)
	screenAVX2 func(tile *uint32, probe *int8, octets int, offset, unit, reach, floor float32) uint64

	dotAVX2, dotAVX512     func(x, y *float32, width int) float32
	axpbyAVX2, axpbyAVX512 func(a float32, x *float32, b float32, y *float32, width int)
	mulAVX2, mulAVX512     func(out, x, y *float32, width int)
	divAVX2, divAVX512     func(out, x, y *float32, width int)
)
