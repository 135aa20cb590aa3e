package recommend

import (
	"sync"
	"sync/atomic"
	"time"

	"fancl/model"
	"fancl/store"
)

// A list may lag the store by a bounded time and a bounded count of events. The
// counts follow from the store's pace: see model.Live.Slack.
const (
	trendMaxAge = 200 * time.Millisecond
	listMaxAge  = 900 * time.Millisecond // of the trend from which a remembered list was made
)

// stamp says which of the store's events a trend has counted.
type stamp struct {
	revision      uint64    // it has them up to this one, within its slack
	exactRevision uint64    // and up to this one exactly,
	exactAt       time.Time // which was the latest at this time
}

// stampedTrend is immutable.
type stampedTrend struct {
	trend *model.Trend
	stamp stamp
}

// trendKeeper counts the trend again when a query finds it out of date. So a quiet daemon does no work.
type trendKeeper struct {
	store     *store.Store
	live      *model.Live
	slack     uint64 // events by which the trend may lag
	listSlack uint64 // and a remembered list

	mu   sync.Mutex // lets one query count, while others wait
	last atomic.Pointer[stampedTrend]
}

func newTrendKeeper(s *store.Store, live *model.Live) *trendKeeper {
	fastest, slowest := live.Slack()
	k := &trendKeeper{store: s, live: live, slack: uint64(fastest), listSlack: uint64(slowest)}
	k.count(stamp{}, true)
	return k
}

func (k *trendKeeper) current() *stampedTrend {
	revision := k.store.LatestRevision()
	if last := k.last.Load(); last.stamp.holds(revision, k.slack, trendMaxAge) {
		return last
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	last := k.last.Load()
	if last.stamp.holds(revision, k.slack, trendMaxAge) {
		return last
	}
	return k.count(last.stamp, time.Since(last.stamp.exactAt) >= trendMaxAge)
}

func (k *trendKeeper) count(s stamp, exact bool) *stampedTrend {
	s.revision = k.store.LatestRevision()
	if exact {
		s.exactRevision = s.revision
		s.exactAt = time.Now()
	}
	counted := &stampedTrend{trend: k.live.Trend(exact), stamp: s}
	k.last.Store(counted)
	return counted
}

// holdsForList reports whether a list that was made with a stamp may still be served.
func (k *trendKeeper) holdsForList(s stamp) bool {
	return s.holds(k.store.LatestRevision(), k.listSlack, listMaxAge)
}

// holds reports whether s has all events up to a revision, or lacks few and recent ones.
func (s stamp) holds(revision, slack uint64, maxAge time.Duration) bool {
	return revision <= s.exactRevision || revision < s.revision+slack && time.Since(s.exactAt) < maxAge
}

// storedEvents lets a live model read the store. Its calls do not overlap.
type storedEvents struct {
	store    *store.Store
	numbers  *itemNumbers
	revision uint64 // up to which Changed has told
	ratings  store.Ratings
	events   []model.Event
}

func (s *storedEvents) Changed(all bool) (users []int32) {
	if all {
		s.revision = 0
	}
	users, s.revision = s.store.ChangedUsers(s.revision)
	return users
}

func (s *storedEvents) User(user int32) (id string, events []model.Event) {
	id = s.store.ReadUser(user, &s.ratings)
	s.events = s.numbers.appendEvents(s.events[:0], &s.ratings)
	return id, s.events
}

// Trending returns a list for nobody, by recent liked events. It leaves out what r.User has had, if that is set.
func (v *View) Trending(r Request) List {
	p := v.plan(&r)
	if v.model == nil {
		r.ByRating = false
		list := v.popularList(&r, &p)
		list.Rated = false
		return list
	}
	history := v.requester(&r).history
	rejects := v.skip(p.filter)
	candidates := setOf(r.Candidates)
	top := v.trend.current().trend.Top(r.places(), func(item int32) bool {
		switch {
		case !r.IncludeRated && history.Has(item):
			return true
		case r.Candidates != nil && !candidates[v.live.ID(item)]:
			return true
		case r.MinRating != nil && v.rating(history, item) < float32(*r.MinRating):
			return true
		}
		return rejects(item)
	})
	return List{Source: SourceTrending, Items: v.entries(top, &r)}
}
