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
	for worker := 1; worker < size; worker++ {
		t.workers.Go(func() {
			if setup != nil {
				setup()
			}
			for j := t.next(); j != nil; j = t.next() {
				j.work(worker)
			}
		})
	}
	return t
}

// spins is how often a goroutine looks for news before it sleeps. A solver's
// loops follow each other faster than a sleeping thread wakes.
const spins = 100_000

func (t *Team) next() *job {
	for i := 0; i < spins && len(t.jobs) == 0; i++ {
		continue
	}
	return <-t.jobs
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
		default:
		}
	}
	j.work(0)
	for i := 0; i < spins && j.finished.Load() < j.tasks; i++ {
		continue
	}
	<-j.done
	if failure := j.failure.Load(); failure != nil {
		panic(*failure)
	}
}

type job struct {
	do                func(worker, task int)
	tasks             int64
	claimed, finished atomic.Int64
	failure           atomic.Pointer[any]
	done              chan struct{}
}

func (j *job) work(worker int) {
	for task := j.claimed.Add(1); task <= j.tasks; task = j.claimed.Add(1) {
		j.run(worker, int(task-1))
	}
}

func (j *job) run(worker, task int) {
	defer func() {
		if failure := recover(); failure != nil {
			kept := failure
			j.failure.Store(&kept)
		}
		if j.finished.Add(1) == j.tasks {
			close(j.done)
		}
	}()
	j.do(worker, task)
}
