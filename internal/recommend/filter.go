package recommend

import (
	"slices"

	"fancl/store"
)

// Request asks for a list.
type Request struct {
	User    string
	Ratings []Rating // a visitor's, which are not stored

	N, Offset    int
	ByRating     bool
	IncludeRated bool
	MinRating    *float64
	MinCount     int
	Exclude      []string
	Categories   []string // an item needs one of them
	Candidates   []string // if not nil, the only items to rank

	Passing bool // a part of a pass over all users, which is not worth caching
}

func (r *Request) usual() bool {
	return !r.ByRating && !r.IncludeRated && r.MinRating == nil && r.MinCount == 0 && r.Candidates == nil &&
		len(r.Exclude)+len(r.Categories) == 0 && r.Offset+r.N <= longestUsualList
}

// filter decides for every kind of list which items may be on it.
type filter struct {
	*Request
	excluded map[string]bool
}

func setOf(ids []string) map[string]bool {
	if len(ids) == 0 {
		return nil
	}
	set := make(map[string]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

func newFilter(r *Request) filter { return filter{r, setOf(r.Exclude)} }

func (f filter) rejects(id string, d *store.Description, count int) bool {
	if d != nil && d.Hidden || count < f.MinCount || f.excluded != nil && f.excluded[id] {
		return true
	}
	return len(f.Categories) > 0 && (d == nil || !slices.ContainsFunc(d.Categories, func(c string) bool { return slices.Contains(f.Categories, c) }))
}

// skip is the filter in the model's numbers.
func (v *View) skip(f filter) func(int32) bool {
	ids := v.model.Items()
	return func(item int32) bool { return f.rejects(ids[item], v.description(item), v.model.Count(item)) }
}

// distinct keeps the first of each id.
func distinct(ids []string) []string {
	seen := make(map[string]bool, len(ids))
	return slices.DeleteFunc(slices.Clone(ids), func(id string) (twice bool) {
		twice, seen[id] = seen[id], true
		return twice
	})
}
