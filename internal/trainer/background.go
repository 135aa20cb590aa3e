package trainer

import (
	"cmp"
	"runtime"

	"fancl/model"
)

var cores = runtime.GOMAXPROCS(0)

// inBackground runs a fit so that queries do not queue behind it. Go's scheduler
// has no priorities, and would let a query wait 10 ms for a busy processor. So
// the fit gets processors and threads of its own, which the kernel ranks lower.
func inBackground(options *model.Options, fit func()) {
	options.Threads = min(cmp.Or(options.Threads, cores), cores)
	options.OnThread = func() {
		runtime.LockOSThread() // never unlocked, so the thread ends with its goroutine
		lowerThreadPriority()
	}
	runtime.GOMAXPROCS(cores + options.Threads)
	defer runtime.GOMAXPROCS(cores)
	done := make(chan struct{})
	go func() {
		defer close(done)
		options.OnThread()
		fit()
	}()
	<-done
}
