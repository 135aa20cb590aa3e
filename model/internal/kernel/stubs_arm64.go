//go:build !purego

package kernel

//go:noescape
func dotsNEON(out, x, m *float32, width int, index *int32, n, prefetchLimit int)

//go:noescape
func gatherNEON(y, m *float32, width int, index *int32, w *float32, n, prefetchLimit int)

//go:noescape
func residualGatherNEON(y, x, m *float32, width int, index *int32, t, w *float32, n, prefetchLimit int)

//go:noescape
func mulAddNEON(c *float32, cRow int, a *float32, aRow, aCol int, b *float32, bRow, rows, depth int)

//go:noescape
func screenNEON(tile *uint32, probe *int8, octets int, offset, unit, reach, floor float32) uint64

//go:noescape
func dotNEON(x, y *float32, width int) float32

//go:noescape
func axpbyNEON(a float32, x *float32, b float32, y *float32, width int)

//go:noescape
func mulNEON(out, x, y *float32, width int)

//go:noescape
func divNEON(out, x, y *float32, width int)

//go:noescape
func clampNEON(x *float32, width int, low, high, shift, scale float32)
