package recommend

import (
	"iter"
	"runtime"
	"sync"
)

// PlacesAtOnce bounds the places in the lists that RecommendEach holds at one time, unless one list is longer.
const PlacesAtOnce = 8192

// RecommendEach yields the users' lists in order, computing some at a time on all cores.
// The lists may share memory, and must not be changed. It ends early once r.Done is closed.
func (v *View) RecommendEach(users []string, r Request) iter.Seq2[int, List] {
	return func(yield func(int, List) bool) {
		p := v.planList(&r)
		chunkSize := max(1, PlacesAtOnce/r.places())
		for start := 0; start < len(users); start += chunkSize {
			chunk := users[start:min(start+chunkSize, len(users))]
			lists := v.recommendInParallel(distinct(chunk), r, &p)
			if r.cancelled() {
				return
			}
			for i, user := range chunk {
				if !yield(start+i, lists[user]) {
					return
				}
			}
		}
	}
}

// recommendInParallel returns the list of each user.
func (v *View) recommendInParallel(users []string, r Request, p *plan) map[string]List {
	lists := make([]List, len(users))
	workers := min(runtime.GOMAXPROCS(0), runtime.NumCPU(), len(users))
	var running sync.WaitGroup
	for worker := range workers {
		running.Go(func() {
			request := r
			for i := worker; i < len(users) && !r.cancelled(); i += workers {
				request.User = users[i]
				lists[i] = v.list(&request, p)
			}
		})
	}
	running.Wait()
	byUser := make(map[string]List, len(users))
	for i, user := range users {
		byUser[user] = lists[i]
	}
	return byUser
}
