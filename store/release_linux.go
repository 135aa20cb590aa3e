package store

import (
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// releasePages takes the file's mapped pages out of the process's resident memory, where
// each would stay once read. The system keeps them cached, and maps them again on demand.
func releasePages(tx *bolt.Tx) {
	// The mapping cannot move while a transaction is open. A failure only leaves the pages resident.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), syscall.MADV_DONTNEED)
}
