package kernel

import "unsafe"

// Prefetch asks the cache for the rows m[index[e]], which are width floats long. The other
// kernels look ahead only within one list, which is no help where lists are short.
// It is a hint, and does nothing on processors where its gain has not been measured.
func Prefetch(m []float32, width int, index []int32) {
	if len(index) > 0 && (active == avx2 || active == avx512) {
		prefetchAVX2(&m[0], floatBytes*width, &index[0], len(index))
	}
}

// PrefetchSlice is Prefetch for all of one short slice.
func PrefetchSlice[T any](s []T) {
	if len(s) > 0 && (active == avx2 || active == avx512) {
		var firstRow int32
		prefetchAVX2((*float32)(unsafe.Pointer(&s[0])), len(s)*int(unsafe.Sizeof(s[0])), &firstRow, 1)
	}
}

// PrefetchEach is Prefetch for the elements s[index[e]].
func PrefetchEach[T any](s []T, index []int32) {
	if len(index) > 0 && (active == avx2 || active == avx512) {
		prefetchAVX2((*float32)(unsafe.Pointer(&s[0])), int(unsafe.Sizeof(s[0])), &index[0], len(index))
	}
}
