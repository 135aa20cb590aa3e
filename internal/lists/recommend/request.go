package recommend

import "fancl/internal/lists/rule"

// Request asks for a list.
type Request struct {
	User    string
	Ratings []Rating // a visitor's, which are not stored

	N, Offset    int
	ByRating     bool // order by predicted rating alone
	ByTaste      bool // order by the factors alone, without the ranker
	IncludeRated bool
	MinRating    *float64 // the lowest predicted rating to list
	MinCount     int      // the fewest ratings that an item needs
	Exclude      []string
	Categories   []string // an item needs one of them
	Candidates   []string // if not nil, the only items to rank
	Explore      float64  // the share of the places that go to items with few events

	Filter         *rule.Filter // if not nil, what an item must meet
	Boost          *rule.Boost  // if not nil, multiplies the scores
	MaxPerCategory int          // if positive, the most items of one first category while others are left

	Passing bool // a part of a pass over all users, who are then not worth caching

	// Done, if not nil, is closed when nobody waits for the list any more. What comes back after that may be partial.
	Done <-chan struct{}
}

// Rating is one of a visitor's ratings.
type Rating struct {
	Item  string
	Value float32
	Time  int64 // Unix nanoseconds, or 0 for after all the others
}

// places is how far down the list the request reaches.
func (r *Request) places() int { return r.Offset + r.N }

func (r *Request) isReordered() bool { return r.Boost != nil || r.MaxPerCategory > 0 }

func (r *Request) cancelled() bool { return isClosed(r.Done) }

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// isDefault reports whether a user's defaultList can answer the request.
func (r *Request) isDefault() bool {
	filtered := r.MinRating != nil || r.MinCount != 0 || r.Candidates != nil ||
		len(r.Exclude) > 0 || len(r.Categories) > 0 || r.Filter != nil
	otherOrder := r.ByRating || r.ByTaste || r.Explore > 0
	return !filtered && !otherOrder && !r.IncludeRated && r.places() <= longestDefaultList
}

// page cuts the places that a request asks for out of a list from the top.
func page[T any](list []T, r *Request) []T {
	return list[min(r.Offset, len(list)):min(r.places(), len(list))]
}
