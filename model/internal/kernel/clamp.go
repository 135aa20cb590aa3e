package kernel

// Clamp sets x[j] = (min(max(x[j], low), high) − shift) × scale. No value may be NaN.
func Clamp(x []float32, low, high, shift, scale float32) {
	switch active {
	case avx2, avx512:
		clampAVX2(&x[0], bytesOf(x), low, high, shift, scale)
	case neon:
		clampNEON(&x[0], bytesOf(x), low, high, shift, scale)
	default:
		clampGo(x, low, high, shift, scale)
	}
}

func clampGo(x []float32, low, high, shift, scale float32) {
	for j, value := range x {
		x[j] = (min(max(value, low), high) - shift) * scale
	}
}
