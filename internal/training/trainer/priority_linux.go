package trainer

import "syscall"

// lowerThreadPriority leaves the fit a tenth of a core that others want.
func lowerThreadPriority() {
	const niceness = 10
	// The first thread outlives its goroutine, and its priority shows as the process's.
	thread := syscall.Gettid()
	if thread != syscall.Getpid() {
		_ = syscall.Setpriority(syscall.PRIO_PROCESS, thread, niceness) // fails if it is lower already
	}
}
