package kernel

// Prefetch asks the cache for the rows m[index[e]], which are width floats long. The other
// kernels look ahead only within one list, which is no help where lists are short.
// It is a hint, and does nothing on processors where its gain has not been measured.
func Prefetch(m []float32, width int, index []int32) {
	if len(index) > 0 && (active == avx2 || active == avx512) {
		prefetchAVX2(&m[0], floatBytes*width, &index[0], len(index))
	}
}
