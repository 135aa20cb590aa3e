package blocklog

import (
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// releasePages takes the file's mapped pages out of the process's resident memory, where
// each would stay once read. The system keeps them cached, and maps them again on demand.
func releasePages(tx *bolt.Tx) {
	advise(tx, syscall.MADV_DONTNEED)
}

// readAhead lets the system read many pages at once, until restore is called. bbolt
// turns that off, so a file that is not cached would be read from disk a page at a time.
func readAhead(tx *bolt.Tx) (restore func()) {
	advise(tx, syscall.MADV_SEQUENTIAL)
	return func() { advise(tx, syscall.MADV_RANDOM) }
}

// advise applies to the whole mapping, which cannot move while a transaction is open. A failure does no harm.
func advise(tx *bolt.Tx, advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), advice)
}
