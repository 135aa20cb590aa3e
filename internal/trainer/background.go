package trainer

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"fancl/model"
)

var cores = runtime.GOMAXPROCS(0)

// trainInBackground is model.Train, run so that queries do not queue behind it.
// Go's scheduler has no priorities, and would let a query wait 10 ms for a busy
// processor. So the fit gets processors and threads of its own, which the
// kernel ranks lower.
func trainInBackground(
	ctx context.Context, ratings model.Ratings, options model.Options,
) (m *model.Model, report model.Report, err error) {
	options.Threads = min(cmp.Or(options.Threads, cores), cores)
	options.OnThread = takeLowPriorityThread
	runtime.GOMAXPROCS(cores + options.Threads)
	defer runtime.GOMAXPROCS(cores)

	done := make(chan struct{})
	go func() {
		defer close(done)
		// Serving must outlive a fault in the solver.
		defer func() {
			if failure := recover(); failure != nil {
				err = fmt.Errorf("the fit panicked: %v", failure)
			}
		}()
		takeLowPriorityThread()
		m, report, err = model.Train(ctx, ratings, options)
	}()
	<-done
	return m, report, err
}

// takeLowPriorityThread gives the calling goroutine a thread of its own, and lowers its priority.
func takeLowPriorityThread() {
	runtime.LockOSThread() // never unlocked, so the thread ends with its goroutine
	lowerThreadPriority()
}
