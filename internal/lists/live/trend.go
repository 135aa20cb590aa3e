package live

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"fancl/model"
	"fancl/store"
)

// These bound how long a list may lag other users' events. A bound on the number
// of events applies too, and follows from the store's pace: see model.Live.Slack.
const (
	// TrendMaxAge is how old a trend may grow once there are newer events. Counting it
	// for each event would cost more than the lists themselves.
	TrendMaxAge = 200 * time.Millisecond
	// listMaxAge is how long a list may be served again while events and queries keep coming. On a busy
	// daemon most users ask again within it, and a list that is served again costs a tenth of a new one.
	listMaxAge = 5 * time.Second
	// restPerCount keeps exact counts to a fiftieth of a core while events and queries keep coming.
	// It matters only in a large catalogue, whose longer half-lives take many milliseconds to count.
	restPerCount = 50
)

// Stamp says which of the store's events a trend has counted.
type Stamp struct {
	revision      uint64 // it has the events up to this one, but for the slack of its longer half-lives
	exactRevision uint64 // it has all the events up to this one

	// A renewal is a count that the trend's age called for, and not the number of new events.
	renewedAt       time.Time
	renewedRevision uint64

	// generation rises when all earlier lists must go: after a pause in the events or the queries, and when an item takes off.
	generation uint64
}

// holds reports whether s has all events up to a revision, or lacks only a few recent ones.
func (s Stamp) holds(revision, slack uint64, maxAge time.Duration) bool {
	return revision <= s.exactRevision || revision < s.revision+slack && time.Since(s.renewedAt) < maxAge
}

// Trend is one count of what is trending. It is immutable.
type Trend struct {
	*model.Trend
	Stamp Stamp
}

// Trends counts the trend again when a query finds it out of date, so a quiet daemon does no work.
type Trends struct {
	store     *store.Store
	remote    *Remote
	live      *model.Live
	id        uint64 // tells these counts from those of other daemons, starts and models
	slack     uint64 // how many events a trend may lack
	listSlack uint64 // how many a list may lack that is served again

	mu        sync.Mutex // lets one query count, while others wait
	restUntil time.Time  // no exact count is due before then; mu guards it
	last      atomic.Pointer[Trend]
}

func newTrends(s *store.Store, remote *Remote, live *model.Live) *Trends {
	slack, listSlack := live.Slack()
	t := &Trends{store: s, remote: remote, live: live, slack: uint64(slack), listSlack: uint64(listSlack)}
	if remote != nil {
		t.id = 1 + rand.Uint64N(1<<31-1)
		live.SetRemote(remote.newReader().changes)
	}
	t.count(Trend{})
	return t
}

// revision rises with each event that a trend may count.
func (t *Trends) revision() uint64 { return t.store.LatestRevision() + t.remote.latestRevision() }

// Current returns a trend that is not out of date.
func (t *Trends) Current() *Trend {
	revision := t.revision()
	if last := t.last.Load(); last.Stamp.holds(revision, t.slack, TrendMaxAge) {
		return last
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	last := t.last.Load()
	if last.Stamp.holds(revision, t.slack, TrendMaxAge) {
		return last
	}
	return t.count(*last)
}

func (t *Trends) count(last Trend) *Trend {
	started := time.Now()
	stamp := last.Stamp
	stamp.revision = t.revision()
	age := started.Sub(stamp.renewedAt)
	renews := age >= TrendMaxAge
	queriesPaused := age > 2*TrendMaxAge // any query in between would have renewed the trend
	eventsPaused := renews && stamp.revision == stamp.renewedRevision
	if renews {
		stamp.renewedAt = started
		stamp.renewedRevision = stamp.revision
	}
	exact := queriesPaused || eventsPaused || renews && started.After(t.restUntil)
	trend := t.live.Trend(exact)
	if exact {
		stamp.exactRevision = stamp.revision
		t.restUntil = started.Add(min(restPerCount*time.Since(started), listMaxAge))
	}
	if queriesPaused || eventsPaused || trend.TookOffSince(last.Trend) {
		stamp.generation++
	}
	next := &Trend{Trend: trend, Stamp: stamp}
	t.last.Store(next)
	return next
}

// HoldsForList reports whether a list that was made from the trend with a stamp may be served again.
func (t *Trends) HoldsForList(s Stamp) bool {
	revision := t.revision()
	if revision <= s.exactRevision {
		return true
	}
	// A trend that has every event is not renewed, so its generation does not show a pause.
	now := t.Current().Stamp
	paused := time.Since(now.renewedAt) > 2*TrendMaxAge
	return !paused && now.generation == s.generation && s.holds(revision, t.listSlack, listMaxAge)
}

// storedEvents is the store as a model.Events. Its calls do not overlap.
type storedEvents struct {
	model    *Model
	revision uint64 // Changed has told of the changes up to this one
	ratings  store.Ratings
	events   []model.Event
}

func (s *storedEvents) Active(counts func(time int64) bool) []int32 {
	s.revision = s.model.store.LatestRevision() // first, so that Changed repeats a user and misses none
	snapshot := s.model.store.PackedSnapshot()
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
	users, s.revision = s.model.store.ChangedUsers(s.revision)
	return users
}

func (s *storedEvents) User(user int32) (id string, events []model.Event) {
	id = s.model.store.ReadUser(user, &s.ratings)
	s.events = s.model.AppendEvents(s.events[:0], &s.ratings)
	return id, s.events
}
