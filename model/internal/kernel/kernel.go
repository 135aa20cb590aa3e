// Package kernel holds the float32 loops that training and serving spend their
// time in. Each runs as AVX-512, AVX2+FMA or NEON code where the CPU has it, and as
// portable Go elsewhere or under the purego build tag.
//
// A vector's length is a multiple of Lanes, and a matrix is its rows end to end,
// each as long as the vectors. Row numbers are not checked against the matrix.
package kernel

import (
	"math/bits"

	"fancl/internal/support/hugepages"
)

//go:generate go run -C asm . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel

// Lanes is the number of floats in a cache line, and the unit of all widths.
const Lanes = 16

const floatBytes = 4

// Padded returns the least width that holds n floats. It is never zero.
func Padded(n int) int { return max(1, (n+Lanes-1)/Lanes) * Lanes }

// level is an instruction set.
type level int

const (
	pureGo level = iota
	avx2
	avx512
	neon
)

// levels are those that this CPU and this build have, from pureGo to the fastest.
var levels = detect()

// active is the level in use. Only tests change it.
var active = levels[len(levels)-1]

// Name says which kernels are in use.
func Name() string {
	switch active {
	case avx512:
		return "AVX-512"
	case avx2:
		return "AVX2+FMA"
	case neon:
		return "NEON"
	default:
		return "pure Go"
	}
}

// Strided is a matrix whose element (i, j) is Data[i*Row+j*Col].
type Strided struct {
	Data     []float32
	Row, Col int
}

// Aligned returns n zeros that start on a cache line. The allocator puts a size
// that is a power of two, or larger than 32 KiB, on such a boundary.
func Aligned(n int) []float32 {
	const largeFloats = (32 << 10) / floatBytes
	capacity := n
	if n <= largeFloats {
		capacity = 1 << bits.Len(uint(max(n, Lanes)-1)) // the next power of two
	}
	return hugepages.Make[float32](n, capacity)
}
