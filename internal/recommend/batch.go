package recommend

import (
	"iter"
	"runtime"
	"sync"
)

// placesAtOnce bounds the places in the lists that RecommendEach holds at one time.
const placesAtOnce = 8192

// RecommendEach yields the users' lists in order, computing some at a time on all cores.
func (v *View) RecommendEach(users []string, r Request) iter.Seq2[int, List] {
	return func(yield func(int, List) bool) {
		chunkSize := max(1, min(len(users), placesAtOnce/r.places()))
		lists := make([]List, chunkSize)
		for start := 0; start < len(users); start += chunkSize {
			chunk := users[start:min(start+chunkSize, len(users))]
			v.recommendInParallel(chunk, r, lists)
			for i := range chunk {
				if !yield(start+i, lists[i]) {
					return
				}
			}
		}
	}
}

// recommendInParallel sets lists[i] to the list of users[i].
func (v *View) recommendInParallel(users []string, r Request, lists []List) {
	workers := min(runtime.GOMAXPROCS(0), runtime.NumCPU(), len(users))
	var running sync.WaitGroup
	for worker := range workers {
		running.Go(func() {
			request := r
			for i := worker; i < len(users); i += workers {
				request.User = users[i]
				lists[i] = v.Recommend(request)
			}
		})
	}
	running.Wait()
}
