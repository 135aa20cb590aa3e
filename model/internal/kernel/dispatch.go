package kernel

// absent is the panic of a kernel that this build lacks. The dispatch never calls one.
const absent = "kernel: this build has no code for the instruction set"

// bytesOf returns x's length in bytes, as the assembly takes it.
func bytesOf(x []float32) int {
	if len(x) == 0 || len(x)%Lanes != 0 {
		panic("kernel: a width must be a positive multiple of Lanes")
	}
	return floatBytes * len(x)
}

// address returns the address of x, and panics unless it holds n floats. The
// assembly checks no bounds.
func address(x []float32, n int) *float32 {
	_ = x[n-1]
	return &x[0]
}

// cachedFloats is the size of the largest matrix that is taken to stay in the caches.
const cachedFloats = 1 << 20

// prefetchLimit returns the place in a list of n rows below which the assembly
// prefetches later rows of m. Prefetching pays only once m is too large for the
// caches, and must not read past the list's end.
func prefetchLimit(m []float32, n int) int {
	const (
		rowsAhead = 12 // as in asm/rows.go and rows_arm64.s
		groupRows = 4  // prefetched together
	)
	if len(m) <= cachedFloats {
		return 0
	}
	return n - rowsAhead - groupRows + 1
}

// Dots sets out[e] = x·m[index[e]].
func Dots(out, x, m []float32, index []int32) {
	n := len(index)
	if n == 0 {
		return
	}
	switch active {
	case avx512:
		dotsAVX512(address(out, n), &x[0], &m[0], bytesOf(x), &index[0], n, prefetchLimit(m, n))
	case avx2:
		dotsAVX2(address(out, n), &x[0], &m[0], bytesOf(x), &index[0], n, prefetchLimit(m, n))
	case neon:
		dotsNEON(address(out, n), &x[0], &m[0], bytesOf(x), &index[0], n, prefetchLimit(m, n))
	default:
		dotsGo(out, x, m, index)
	}
}

// Gather adds Σ w[e] m[index[e]] to y: one sparse row times a dense matrix.
func Gather(y, m []float32, index []int32, w []float32) {
	n := len(index)
	if n == 0 {
		return
	}
	switch active {
	case avx512:
		gatherAVX512(&y[0], &m[0], bytesOf(y), &index[0], address(w, n), n, prefetchLimit(m, n))
	case avx2:
		gatherAVX2(&y[0], &m[0], bytesOf(y), &index[0], address(w, n), n, prefetchLimit(m, n))
	case neon:
		gatherNEON(&y[0], &m[0], bytesOf(y), &index[0], address(w, n), n, prefetchLimit(m, n))
	default:
		gatherGo(y, m, index, w)
	}
}

// ResidualGather adds Σ (t[e] − w[e] x·q) q to y, where q = m[index[e]]. It is
// Dots and Gather fused, so that each row is fetched once.
func ResidualGather(y, x, m []float32, index []int32, t, w []float32) {
	n := len(index)
	if n == 0 {
		return
	}
	switch active {
	case avx512:
		residualGatherAVX512(address(y, len(x)), &x[0], &m[0], bytesOf(x),
			&index[0], address(t, n), address(w, n), n, prefetchLimit(m, n))
	case avx2:
		residualGatherAVX2(address(y, len(x)), &x[0], &m[0], bytesOf(x),
			&index[0], address(t, n), address(w, n), n, prefetchLimit(m, n))
	case neon:
		residualGatherNEON(address(y, len(x)), &x[0], &m[0], bytesOf(x),
			&index[0], address(t, n), address(w, n), n, prefetchLimit(m, n))
	default:
		residualGatherGo(y[:len(x)], x, m, index, t, w)
	}
}

// Dot returns x·y.
func Dot(x, y []float32) float32 {
	switch active {
	case avx512:
		return dotAVX512(&x[0], address(y, len(x)), bytesOf(x))
	case avx2:
		return dotAVX2(&x[0], address(y, len(x)), bytesOf(x))
	case neon:
		return dotNEON(&x[0], address(y, len(x)), bytesOf(x))
	default:
		return dotGo(x, y)
	}
}

// Axpby sets y = a x + b y.
func Axpby(a float32, x []float32, b float32, y []float32) {
	switch active {
	case avx512:
		axpbyAVX512(a, address(x, len(y)), b, &y[0], bytesOf(y))
	case avx2:
		axpbyAVX2(a, address(x, len(y)), b, &y[0], bytesOf(y))
	case neon:
		axpbyNEON(a, address(x, len(y)), b, &y[0], bytesOf(y))
	default:
		axpbyGo(a, x, b, y)
	}
}

// Mul sets out[j] = x[j] y[j].
func Mul(out, x, y []float32) {
	n := len(out)
	switch active {
	case avx512:
		mulAVX512(&out[0], address(x, n), address(y, n), bytesOf(out))
	case avx2:
		mulAVX2(&out[0], address(x, n), address(y, n), bytesOf(out))
	case neon:
		mulNEON(&out[0], address(x, n), address(y, n), bytesOf(out))
	default:
		mulGo(out, x, y)
	}
}

// Div sets out[j] = x[j] / y[j].
func Div(out, x, y []float32) {
	n := len(out)
	switch active {
	case avx512:
		divAVX512(&out[0], address(x, n), address(y, n), bytesOf(out))
	case avx2:
		divAVX2(&out[0], address(x, n), address(y, n), bytesOf(out))
	case neon:
		divNEON(&out[0], address(x, n), address(y, n), bytesOf(out))
	default:
		divGo(out, x, y)
	}
}
