package kernel

import (
	"syscall"
	"unsafe"
)

// adviseHugePages spares a large matrix most page faults and address translations.
func adviseHugePages(x []float32) {
	const leastFloats, hugePage = 2 << 20, 14 // MADV_HUGEPAGE
	if len(x) >= leastFloats {
		_ = syscall.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 4*len(x)), hugePage) // only advice
	}
}
