package model

import (
	"sync"
	"sync/atomic"

	"fancl/model/internal/rank/source"
	"fancl/model/internal/timeline"
	"fancl/model/internal/trend"
)

// Events is where a [Live] reads users' events. It numbers the users as it likes.
type Events interface {
	// Active returns the users who have an event at a time that counts. It may return others too.
	// counts is safe for concurrent use.
	Active(counts func(time int64) bool) []int32
	// Changed returns the users whose events have changed since the last call of either.
	Changed() []int32
	// User returns a user's id and their events, in any order, with the item
	// numbers of [Live.Item]. The caller may change the events until the next call.
	User(user int32) (id string, events []Event)
}

// Live is a model together with the events that go on arriving. It numbers the
// items that the model lacks, and counts what is trending. It is safe for concurrent use.
type Live struct {
	model *Model
	pace  trend.Pace
	items atomic.Pointer[liveItems]

	itemsMu sync.Mutex
	numbers map[string]int32 // of the items that the model lacks

	mu      sync.Mutex // guards the rest, and the calls of Events
	events  Events
	remote  Remote        // nil if events has all the users
	window  *trend.Window // nil until the first Trend
	weigher trend.Weigher
	scored  []timeline.Key // the window's events that Assess has passed, in order
}

// liveItems are the model's items, followed by the others. Elements are only ever appended.
type liveItems struct {
	ids    []string
	hashes []uint64
}

// Live returns m with the given events. It reads none before the first call of Trend.
func (m *Model) Live(events Events) *Live {
	l := &Live{
		model:   m,
		pace:    trend.PaceOf(m.ratings, len(m.catalog.IDs)),
		numbers: map[string]int32{},
		events:  events,
	}
	if m.ranker != nil {
		l.pace = m.ranker.Basis.Pace
	}
	l.weigher.Preference = m.preference
	ids := m.catalog.IDs
	l.items.Store(&liveItems{ids: ids[:len(ids):len(ids)], hashes: timeline.HashIDs(ids)})
	return l
}

func (m *Model) preference(value float32) float32 {
	if !m.counted(value) {
		return 0
	}
	return source.Preference(m.catalog.Scale, value)
}

// Item returns an id's number: the model's if it has one, and otherwise one that l gives it for good.
func (l *Live) Item(id string) int32 {
	if item, known := l.model.Item(id); known {
		return item
	}
	l.itemsMu.Lock()
	defer l.itemsMu.Unlock()
	item, known := l.numbers[id]
	if !known {
		old := l.items.Load()
		item = int32(len(old.ids))
		l.numbers[id] = item
		l.items.Store(&liveItems{ids: append(old.ids, id), hashes: append(old.hashes, timeline.HashID(id))})
	}
	return item
}

// ID returns the id of an item that l has numbered.
func (l *Live) ID(item int32) string { return l.items.Load().ids[item] }

// order covers every item that has been numbered so far.
func (l *Live) order() timeline.Order {
	order := timeline.Order{ItemHashes: l.items.Load().hashes}
	if l.model.ranker != nil {
		order.BulkLoads = l.model.ranker.BulkLoads
	}
	return order
}

// Slack returns how many events may arrive before a Trend is out of date, and before a list is.
func (l *Live) Slack() (forTrend, forList int) {
	return l.pace.Slack(trend.Short), 2 * l.pace.Slack(trend.Long)
}

// Trend reads the events that have changed, and returns what is trending. Unless
// exact is set, its counts of the longer spans may lack as many events as their slack, which saves time.
func (l *Live) Trend(exact bool) *Trend {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.catchUp()
	return l.newTrend(l.window.Trend(l.items.Load().hashes, exact))
}

// catchUp brings the window up to date.
func (l *Live) catchUp() {
	if l.window == nil {
		l.fillWindow(l.firstFloor())
	} else {
		l.read(l.events.Changed())
		l.readRemote(false)
	}
	if !l.window.Complete() {
		l.fillWindow(timeline.Start)
	}
}

// firstFloor guesses where the window begins. A bulk load's events do not count, so a floor in one would be too high.
func (l *Live) firstFloor() timeline.Key {
	ranker := l.model.ranker
	if ranker == nil || ranker.BulkLoads.Hold(ranker.TrendFloor.Time) {
		return timeline.Start
	}
	return ranker.TrendFloor
}

func (l *Live) fillWindow(floor timeline.Key) {
	l.window = trend.NewWindow(l.pace, floor)
	loads := l.order().BulkLoads
	l.read(l.events.Active(func(time int64) bool { return time >= floor.Time && !loads.Hold(time) }))
	l.readRemote(true)
}

func (l *Live) read(users []int32) {
	for _, user := range users {
		id, events := l.events.User(user)
		if len(events) > timeline.MaxHistory || l.model.isCrawler(events) {
			events = nil
		}
		l.weigher.Order = l.order() // the read may have numbered new items
		l.window.Set(user, l.weigher.Weigh(nil, user, timeline.HashID(id), events, l.window.Floor()))
	}
}
