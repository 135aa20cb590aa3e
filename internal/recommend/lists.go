package recommend

import (
	"iter"
	"runtime"
	"sync"

	"fancl/model"
)

// List is the answer to a Request.
type List struct {
	Source   string
	Items    []Entry
	Rated    bool     // the entries carry predicted ratings
	Unranked []string // candidates that cannot be ranked before the next fit
}

// Entry is a place in a list.
type Entry struct {
	Item
	Score, Rating float32
}

// Recommend returns a user's or a visitor's list.
func (v *View) Recommend(r Request) List {
	if v.model == nil {
		return v.fallback(&r)
	}
	var t *taste
	if len(r.Ratings) > 0 {
		t = v.solve(r.User, r.Ratings)
	} else {
		t = v.tasteOf(r.User, !r.Passing)
	}
	list := List{Source: SourceModel, Rated: !v.implicit}
	if !t.profile.Personal() {
		list.Source = SourcePopular
	}
	described, n := v.store.Described(), r.Offset+r.N
	if usual := t.usual.Load(); r.usual() && usual != nil && usual.described == described && usual.n >= n {
		list.Items = v.entries(usual.items, &r)
		return list
	}
	query := model.Query{N: n, IncludeRated: r.IncludeRated, Skip: v.skip(newFilter(&r)), MinRating: r.MinRating, ByRating: r.ByRating}
	if r.Candidates != nil {
		query.Candidates = []int32{}
		for _, id := range distinct(r.Candidates) {
			if item, known := v.model.Item(id); known {
				query.Candidates = append(query.Candidates, item)
			} else {
				list.Unranked = append(list.Unranked, id)
			}
		}
	}
	top := t.profile.Top(query)
	if r.usual() {
		t.usual.Store(&usualList{described, n, top})
	}
	list.Items = v.entries(top, &r)
	return list
}

func page[T any](all []T, r *Request) []T {
	return all[min(r.Offset, len(all)):min(r.Offset+r.N, len(all))]
}

func (v *View) entries(top []model.Scored, r *Request) []Entry {
	top = page(top, r)
	entries := make([]Entry, len(top))
	for i, s := range top {
		entries[i] = Entry{v.item(s.Item), s.Score, s.Rating}
	}
	return entries
}

// RecommendEach yields the users' lists in order, computing some at a time on all cores.
func (v *View) RecommendEach(users []string, r Request) iter.Seq2[int, List] {
	const placesAtOnce = 8192
	return func(yield func(int, List) bool) {
		lists := make([]List, max(1, min(len(users), placesAtOnce/(r.Offset+r.N))))
		for from := 0; from < len(users); from += len(lists) {
			some := users[from:min(from+len(lists), len(users))]
			workers := min(runtime.GOMAXPROCS(0), runtime.NumCPU(), len(some))
			var running sync.WaitGroup
			for worker := range workers {
				running.Go(func() {
					for i, own := worker, r; i < len(some); i += workers {
						own.User = some[i]
						lists[i] = v.Recommend(own)
					}
				})
			}
			running.Wait()
			for i := range some {
				if !yield(from+i, lists[i]) {
					return
				}
			}
		}
	}
}

// Similar returns the items most like one, or the popular ones if the model lacks it.
func (v *View) Similar(id string, r Request) List {
	if v.model != nil {
		if item, known := v.model.Item(id); known {
			return List{Source: SourceModel, Items: v.entries(v.model.Similar(item, r.Offset+r.N, v.skip(newFilter(&r))), &r)}
		}
	}
	r.Exclude = append(r.Exclude[:len(r.Exclude):len(r.Exclude)], id)
	list := v.Recommend(r)
	list.Rated = false
	return list
}
