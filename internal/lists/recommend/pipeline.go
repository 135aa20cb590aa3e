// Package recommend makes lists. Every list is one Request, and takes the same four steps:
//
//   - gather (gather.go) works out which items may be listed, from one snapshot of the catalogue;
//   - rank (rank.go) orders the best of them, by the model or by a fallback, less what the user has passed over (shown.go);
//   - adjust (adjust.go) gives new items their places, boosts, and limits the items that share an attribute;
//   - page cuts out the places that were asked for, and describes their items.
//
// An Engine holds the served model, and a request takes one View of it. The package reads the store, and writes nothing.
package recommend

import (
	"iter"
	"runtime"
	"sync"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/users"
	"fancl/model"
)

// These constants change what is on a list. All others in the package change only its cost.
const (
	// defaultN is the length of a list that asks for none.
	defaultN = 10
	// defaultAudience is that of an audience.
	defaultAudience = 100
	// minCountByRating keeps items that only a few fans have rated off a list that is sorted by rating.
	minCountByRating = 5
	// basketDepth is how many of each item's most similar ones count towards a basket, unless
	// more places are asked for. It is fixed so that the first pages agree with each other.
	basketDepth = 1000
	// blendDepth is basketDepth for a blend of events and descriptions.
	blendDepth = 200
	// maxDepth is how far down a boost or a limit looks. No request can reach a later place.
	maxDepth = maxOffset + maxN
	// fewEvents is the most ratings that an item may have and still count as new. With more, the model can place it.
	fewEvents = 2
	// maxExamples is how many of a user's liked items, the latest, a new item is matched with. Each adds to the cost.
	maxExamples = 256
)

// List is the answer to a Request.
type List struct {
	Source   string
	Items    []Entry
	Rated    bool     // the entries carry predicted ratings
	Unranked []string // candidates that cannot be ranked before the next fit
	Warnings []string // about the request; its lists share them
}

// Entry is a place in a list.
type Entry struct {
	catalog.Item
	Score, Rating float32
}

// Recommend returns the list that a request asks for.
func (v *View) Recommend(r Request) List { return v.gather(r).list(r.User) }

// job is the making of one user's list by a plan. It belongs to one goroutine.
type job struct {
	*plan
	userID string
	user   *users.User // nil before the first fit
	own    ownItems
}

func (p *plan) list(userID string) List {
	j := &job{plan: p, userID: userID}
	switch {
	case p.Live == nil:
	case len(p.r.Ratings) > 0:
		j.user = p.Users.Solve(userID, p.r.Ratings)
	default:
		j.user = p.Users.Get(userID, p.r.Kind != Export)
	}
	j.own = j.readOwnItems()
	list := j.run(j.discounted(p.ranker()))
	list.Warnings = p.warnings
	return list
}

// A boost or a limit such as max_per can bring an item up from anywhere. So the items are ranked
// ever deeper, until nothing below could change the places asked for. The result is then that
// of adjusting the whole list, and pages do not overlap.
const (
	firstDepth  = 64
	depthGrowth = 8
	// shallowDepth is how deep such a list may go without waiting for its turn among the deepLists.
	shallowDepth = 1024
)

// deepLists bounds how many deep lists are in memory. More than one for each core would be no faster.
var deepLists = make(chan struct{}, runtime.NumCPU())

func (j *job) run(rank ranker) List {
	depth := j.r.Places()
	if j.reorders() {
		depth = max(firstDepth, 2*depth)
	}
	for !j.r.cancelled() {
		list, final := j.try(rank, min(depth, maxDepth))
		if final {
			return list
		}
		depth *= depthGrowth
	}
	return List{}
}

// try makes the list from the top so many items. It is not final if items further down could change it.
func (j *job) try(rank ranker, depth int) (list List, final bool) {
	if j.reorders() && depth > shallowDepth {
		select {
		case deepLists <- struct{}{}:
			defer func() { <-deepLists }()
		case <-j.r.Done:
			return List{}, false
		}
	}
	items, source := rank(j, depth)
	items, final = j.adjust(j.withNewOwnItems(items, depth), depth)
	if !final {
		return List{}, false
	}
	return j.page(items, source), true
}

func (j *job) page(items []model.Scored, source string) List {
	items = items[min(j.r.Offset, len(items)):min(j.r.Places(), len(items))]
	list := List{Source: source, Items: make([]Entry, len(items)), Rated: j.r.isPersonal() && !j.Implicit, Unranked: j.unranked}
	for i, scored := range items {
		item := catalog.NewItem(j.id(scored.Item), j.description(scored.Item))
		list.Items[i] = Entry{Item: item, Score: scored.Score, Rating: scored.Rating}
	}
	if j.r.Rerank {
		list.Items = j.withOtherCandidates(list.Items)
	}
	return list
}

// withOtherCandidates appends the candidates that a list lacks, in the order given. Their score is 0, or lower if the list's last is.
func (j *job) withOtherCandidates(entries []Entry) []Entry {
	var score float32
	listed := make(map[string]bool, len(entries))
	for _, entry := range entries {
		listed[entry.ID] = true
		score = min(score, entry.Score)
	}
	for _, id := range j.r.Candidates {
		if !listed[id] {
			listed[id] = true
			item := catalog.NewItem(id, j.catalog.Description(j.Store.Item(id).Number))
			entries = append(entries, Entry{Item: item, Score: score, Rating: j.rating(id)})
		}
	}
	return entries
}

// rating predicts the user's rating of any id. It is 0 with implicit feedback.
func (j *job) rating(id string) float32 {
	switch {
	case j.Implicit:
		return 0
	case j.Live == nil:
		return j.Predict(j.userID, id).Value
	}
	item, _ := j.Live.LookUp(id) // the model takes -1 for an item that nobody has rated
	return j.Live.Rating(j.user.History, item)
}

// PlacesAtOnce bounds the places in the lists that RecommendEach holds at one time, unless one list is longer.
const PlacesAtOnce = 8192

// RecommendEach yields the users' lists in order. It gathers once, and ranks for several users at a time on all cores.
// The lists may share memory, and must not be changed. It ends early once r.Done is closed.
func (v *View) RecommendEach(users []string, r Request) iter.Seq2[int, List] {
	return func(yield func(int, List) bool) {
		p := v.gather(r)
		chunkSize := max(1, PlacesAtOnce/r.Places())
		for start := 0; start < len(users); start += chunkSize {
			chunk := users[start:min(start+chunkSize, len(users))]
			lists := p.lists(distinct(chunk))
			for i, user := range chunk {
				if r.cancelled() || !yield(start+i, lists[user]) {
					return
				}
			}
		}
	}
}

// lists returns the list of each user.
func (p *plan) lists(users []string) map[string]List {
	lists := make([]List, len(users))
	workers := min(runtime.GOMAXPROCS(0), runtime.NumCPU(), len(users))
	var running sync.WaitGroup
	for worker := range workers {
		running.Go(func() {
			for i := worker; i < len(users) && !p.r.cancelled(); i += workers {
				lists[i] = p.list(users[i])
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
