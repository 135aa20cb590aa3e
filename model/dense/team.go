package dense

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Team is a set of goroutines that share out loops. The goroutine that calls
// its methods is one of them, so only one may call at a time.
type Team struct {
	size    int
	jobs    chan *job
	workers sync.WaitGroup
}

// NewTeam starts a team of the given size, or of GOMAXPROCS if that is not
// positive. Each new goroutine first calls setup, unless it is nil.
func NewTeam(size int, setup func()) *Team {
	if size <= 0 {
		size = runtime.GOMAXPROCS(0)
	}
	t := &Team{size: size, jobs: make(chan *job, size-1)}
	for worker := 1; worker < size; worker++ { // worker 0 is the caller
		t.workers.Go(func() {
			if setup != nil {
				setup()
			}
			t.serve(worker)
		})
	}
	return t
}

// spins is how often a goroutine polls before it blocks. A solver's loops follow
// each other faster than a sleeping thread wakes.
const spins = 100_000

// serve works on jobs until the team is closed.
func (t *Team) serve(worker int) {
	for {
		for range spins {
			if len(t.jobs) > 0 {
				break
			}
		}
		j, open := <-t.jobs
		if !open {
			return
		}
		j.work(worker)
	}
}

// Close ends the team's goroutines.
func (t *Team) Close() {
	close(t.jobs)
	t.workers.Wait()
}

// Size returns the number of goroutines.
func (t *Team) Size() int { return t.size }

// Each calls do for every task in [0, tasks) and waits for them. Calls with the
// same worker, which is below Size, do not overlap. A panic reaches the caller.
func (t *Team) Each(tasks int, do func(worker, task int)) {
	if tasks <= 1 || t.size == 1 {
		for task := range tasks {
			do(0, task)
		}
		return
	}
	j := &job{do: do, tasks: int64(tasks), done: make(chan struct{})}
	for range min(t.size, tasks) - 1 {
		select {
		case t.jobs <- j:
		default: // the queue is full; the caller does whatever nobody takes
		}
	}
	j.work(0)
	j.wait()
	if value := j.panicked.Load(); value != nil {
		panic(*value)
	}
}

// job is one call of Each. Workers claim its tasks one at a time.
type job struct {
	do       func(worker, task int)
	tasks    int64
	claimed  atomic.Int64
	finished atomic.Int64
	panicked atomic.Pointer[any] // what a task panicked with, if one did
	done     chan struct{}       // closed when the last task has finished
}

// work runs tasks until none is left to claim.
func (j *job) work(worker int) {
	for {
		task := j.claimed.Add(1) - 1
		if task >= j.tasks {
			return
		}
		j.run(worker, int(task))
	}
}

// run runs one task, and counts it as finished even if it panics.
func (j *job) run(worker, task int) {
	defer func() {
		if recovered := recover(); recovered != nil {
			value := recovered // declared here, so that only a panic allocates
			j.panicked.Store(&value)
		}
		finished := j.finished.Add(1)
		if finished == j.tasks {
			close(j.done)
		}
	}()
	j.do(worker, task)
}

// wait returns once every task has finished.
func (j *job) wait() {
	for range spins {
		if j.finished.Load() == j.tasks {
			break
		}
	}
	<-j.done
}
