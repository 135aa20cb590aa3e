package hugepages

import "syscall"

// advise asks for transparent huge pages. The memory works the same without them.
func advise(memory []byte) {
	_ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE)
}
