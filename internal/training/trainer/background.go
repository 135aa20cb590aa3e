package trainer

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strconv"

	"fancl/model"
)

// inBackground runs a fit so that queries do not queue behind it.
// Go's scheduler has no priorities, and would let a query wait 10 ms for a busy
// processor. So the fit gets processors and threads of its own, which the
// kernel ranks lower.
func inBackground(options model.Options, fit func(model.Options) error) (err error) {
	cores := runtime.GOMAXPROCS(0)
	options.Threads = min(cmp.Or(options.Threads, cores), cores)
	options.OnThread = takeLowPriorityThread
	runtime.GOMAXPROCS(cores + options.Threads)
	defer restoreProcessors(cores)

	done := make(chan struct{})
	go func() {
		defer close(done)
		// Serving must outlive a fault in the solver.
		defer func() {
			failure := recover()
			if failure != nil {
				err = fmt.Errorf("the fit panicked: %v", failure)
			}
		}()
		takeLowPriorityThread()
		err = fit(options)
	}()
	<-done
	return err
}

// restoreProcessors undoes a change of GOMAXPROCS. Unless the operator has fixed
// the number, it hands it back to the runtime, which follows a container's CPU limit.
func restoreProcessors(before int) {
	fixed, err := strconv.Atoi(os.Getenv("GOMAXPROCS"))
	if err == nil && fixed > 0 {
		runtime.GOMAXPROCS(before)
		return
	}
	runtime.SetDefaultGOMAXPROCS()
}

// takeLowPriorityThread gives the calling goroutine a thread of its own, and lowers its priority.
func takeLowPriorityThread() {
	runtime.LockOSThread() // never unlocked, so the thread ends with its goroutine
	lowerThreadPriority()
}
