package recommend

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"fancl/model"
	"fancl/store"
)

// A list may lag other users' events by a bounded time and a bounded count of
// events. The counts follow from the store's pace: see model.Live.Slack.
const (
	trendMaxAge = 200 * time.Millisecond
	// A remembered list outlives its trend only during a streak: while both events
	// and queries come with no longer pause than this, and no item takes off.
	streakPause = 2 * trendMaxAge
	listMaxAge  = 5 * time.Second

	// During a streak, exact counts rest for so many times as long as they take, up
	// to a limit. That matters in a large catalogue, whose longer spans are slow to count.
	restPerCount = 50
	longestRest  = 2 * time.Second
)

// stamp says which of the store's events a trend has counted.
type stamp struct {
	revision        uint64    // it has them up to this one, within its slack
	exactRevision   uint64    // and up to this one exactly
	renewedAt       time.Time // when it was last counted for its age
	renewedRevision uint64    // the store's at that time
	streak          uint64
}

// stampedTrend is immutable.
type stampedTrend struct {
	trend *model.Trend
	stamp stamp
}

// trendKeeper counts the trend again when a query finds it out of date. So a quiet daemon does no work.
type trendKeeper struct {
	store     *store.Store
	remote    *remoteEvents
	live      *model.Live
	slack     uint64 // events by which the trend may lag
	listSlack uint64 // and a remembered list

	mu        sync.Mutex // lets one query count, while others wait
	restUntil time.Time  // of exact counts; mu guards it
	last      atomic.Pointer[stampedTrend]
}

func newTrendKeeper(s *store.Store, remote *remoteEvents, live *model.Live) *trendKeeper {
	slack, listSlack := live.Slack()
	k := &trendKeeper{store: s, remote: remote, live: live, slack: uint64(slack), listSlack: uint64(listSlack)}
	k.count(stampedTrend{})
	return k
}

// revision rises with each event that a trend may count.
func (k *trendKeeper) revision() uint64 { return k.store.LatestRevision() + k.remote.latestRevision() }

func (k *trendKeeper) current() *stampedTrend {
	revision := k.revision()
	if last := k.last.Load(); last.stamp.holds(revision, k.slack, trendMaxAge) {
		return last
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	last := k.last.Load()
	if last.stamp.holds(revision, k.slack, trendMaxAge) {
		return last
	}
	return k.count(*last)
}

func (k *trendKeeper) count(last stampedTrend) *stampedTrend {
	started := time.Now()
	next := &stampedTrend{stamp: last.stamp}
	next.stamp.revision = k.revision()
	age := started.Sub(last.stamp.renewedAt)
	if age >= trendMaxAge {
		next.stamp.renewedAt = started
		next.stamp.renewedRevision = next.stamp.revision
	}
	noNewEvents := next.stamp.revision == last.stamp.renewedRevision
	paused := age > streakPause || age >= trendMaxAge && noNewEvents
	exact := paused || age >= trendMaxAge && started.After(k.restUntil)
	next.trend = k.live.Trend(exact)
	if exact {
		next.stamp.exactRevision = next.stamp.revision
		k.restUntil = started.Add(min(restPerCount*time.Since(started), longestRest))
	}
	if paused || next.trend.TookOffSince(last.trend) {
		next.stamp.streak++
	}
	k.last.Store(next)
	return next
}

// holdsForList reports whether a list that was made with a stamp may still be served.
func (k *trendKeeper) holdsForList(s stamp) bool {
	revision := k.revision()
	if revision <= s.exactRevision {
		return true
	}
	now := k.current().stamp
	inStreak := now.streak == s.streak && time.Since(now.renewedAt) <= streakPause
	return inStreak && s.holds(revision, k.listSlack, listMaxAge)
}

// holds reports whether s has all events up to a revision, or lacks few and recent ones.
func (s stamp) holds(revision, slack uint64, maxAge time.Duration) bool {
	return revision <= s.exactRevision || revision < s.revision+slack && time.Since(s.renewedAt) < maxAge
}

// storedEvents lets a live model read the store. Its calls do not overlap.
type storedEvents struct {
	store    *store.Store
	numbers  *itemNumbers
	revision uint64 // up to which Changed has told
	ratings  store.Ratings
	events   []model.Event
}

func (s *storedEvents) Active(counts func(time int64) bool) []int32 {
	s.revision = s.store.LatestRevision() // first, so that Changed repeats a user and misses none
	snapshot := s.store.PackedSnapshot()
	parts := make([][]int32, runtime.GOMAXPROCS(0))
	var readers sync.WaitGroup
	for part := range parts {
		from, to := snapshot.Users()*part/len(parts), snapshot.Users()*(part+1)/len(parts)
		readers.Go(func() { parts[part] = activeAmong(snapshot, int32(from), int32(to), counts) })
	}
	readers.Wait()
	return slices.Concat(parts...)
}

// activeAmong returns those of the users [from, to) who have an event that counts.
func activeAmong(snapshot *store.PackedSnapshot, from, to int32, counts func(time int64) bool) (users []int32) {
	var times []int64
	for user := from; user < to; user++ {
		times = snapshot.ReadTimes(user, times)
		if slices.ContainsFunc(times, counts) {
			users = append(users, user)
		}
	}
	return users
}

func (s *storedEvents) Changed() (users []int32) {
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
	query := v.query(&r, &p)
	rejects := query.Skip
	candidates := setOf(r.Candidates)
	query.Skip = func(item int32) bool {
		switch {
		case !r.IncludeRated && history.Has(item):
			return true
		case r.Candidates != nil && !candidates[v.live.ID(item)]:
			return true
		case r.MinRating != nil && v.rating(history, item) < float32(*r.MinRating):
			return true
		}
		return rejects(item)
	}
	top := v.trend.current().trend.Top(query)
	return List{Source: SourceTrending, Items: v.entries(top, &r)}
}
