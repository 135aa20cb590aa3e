package timeline

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"fancl/model/dense"
)

const (
	day          = int64(24 * time.Hour)
	testUsers    = 500
	eventsOfUser = 20
)

// timelineOf gives each user's events the times that at returns.
func timelineOf(t *testing.T, at func(user, event int) int64) *Timeline {
	team := dense.NewTeam(1, nil)
	t.Cleanup(team.Close)
	users := make([][]Event, testUsers)
	for u := range users {
		for e := range eventsOfUser {
			users[u] = append(users[u], Event{Time: at(u, e), Item: int32(e)})
		}
	}
	return New(team, nil, Source{
		Users:  testUsers,
		UserID: strconv.Itoa,
		Items:  numerals(eventsOfUser),
		Append: func(events []Event, u int) ([]Event, bool) { return append(events, users[u]...), false },
	})
}

func numerals(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	return ids
}

func TestAHistoryIsInTheOrderOfItsKeys(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	order := Order{ItemHashes: HashIDs(numerals(300))}
	for name, at := range map[string]func() int64{
		"any time":    func() int64 { return int64(random.Uint64()) },
		"a few days":  func() int64 { return random.Int64N(5) * day },
		"every scale": func() int64 { return random.Int64() >> random.IntN(64) },
		"the limits":  func() int64 { return []int64{math.MinInt64, 0, math.MaxInt64}[random.IntN(3)] },
	} {
		for size := 0; size < 2000; size += 1 + size/4 {
			events := make([]Event, size)
			for e := range events {
				events[e] = Event{Time: at(), Item: random.Int32N(300), Value: random.Float32()}
			}
			want := slices.SortedFunc(slices.Values(events), func(a, b Event) int {
				return cmp.Or(order.Key(7, a).Compare(order.Key(7, b)), cmp.Compare(a.Value, b.Value))
			})
			if got, _ := order.History(7, events); !slices.Equal(got, want) {
				t.Fatalf("%s: %d events are out of order", name, size)
			}
		}
	}
}

func TestBulkLoadsAreDumpsAndNotBusyDays(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	row := func(user, event int) int64 { return int64(user*eventsOfUser + event) }
	cases := []struct {
		name   string
		at     func(user, event int) int64
		inLoad float64 // the share of the events
	}{
		{"people over a month", func(int, int) int64 { return random.Int64N(30 * day) }, 0},
		{"people in one visit each", func(u, e int) int64 { return row(u, e) * int64(20*time.Second) }, 0},
		{"dates with no time of day", func(int, int) int64 { return random.Int64N(10) * day }, 0},
		{"an upload with no times", func(u, e int) int64 { return day + row(u, e) }, 1},
		{"a slow dump, user by user", func(u, e int) int64 { return day + row(u, e)*int64(20*time.Millisecond) }, 1},
		{"a dump, and people after it", func(u, e int) int64 {
			if e < eventsOfUser/2 {
				return day + row(u, e)*int64(time.Microsecond)
			}
			return 2*day + random.Int64N(30*day)
		}, 0.5},
	}
	for _, c := range cases {
		timeline := timelineOf(t, c.at)
		inLoad := 0
		for _, ref := range timeline.From(Start) {
			if timeline.Order.BulkLoads.Hold(ref.Key.Time) {
				inLoad++
			}
		}
		if share := float64(inLoad) / float64(timeline.Events); share != c.inLoad {
			t.Errorf("%s: a share of %v is bulk-loaded, want %v", c.name, share, c.inLoad)
		}
	}
}

func TestASmallUploadIntoALargeStoreIsABulkLoad(t *testing.T) {
	const events, uploadFrom = 10_000_000, 4055 // the last hundredth of the sample
	random := rand.New(rand.NewPCG(1, 2))
	sample := make([]sampled, 4096)
	at := day
	for i := range sample {
		gap := random.ExpFloat64() * float64(2*time.Second) // a busy site: 1,200 events a second
		if i > uploadFrom {
			gap = 2400
		}
		at += int64(gap)
		sample[i].Key.Time = at
	}
	loads := findBulkLoads(sample, events, at)
	if len(loads) != 1 || !loads.Hold(at) {
		t.Errorf("the bulk loads are %v", loads)
	}
}

func TestACutLeavesNoEventOnBothSides(t *testing.T) {
	timeline := timelineOf(t, func(u, e int) int64 { return int64((u+e)%7) * day })
	cut := timeline.KeyBefore(1000)
	later := len(timeline.From(cut))
	early := timeline.Before(cut)
	earlier := len(early.From(Start))
	if later < 850 || later > 1150 || earlier+later != timeline.Events || len(early.From(cut)) > 0 {
		t.Errorf("%d events before the cut and %d after, of %d", earlier, later, timeline.Events)
	}
}

func TestAWrongClockDoesNotMoveTheHorizon(t *testing.T) {
	timeline := timelineOf(t, func(u, e int) int64 {
		if u == 0 && e == 0 {
			return 365 * day
		}
		return int64(u)*int64(time.Minute) + int64(e)*day
	})
	horizon := timeline.Horizon()
	for _, ref := range timeline.From(Start) {
		if horizon.IsBefore(timeline.Hash(int(ref.User)), ref.Key.Time) {
			t.Fatalf("the event %+v is taken for a new one", ref)
		}
	}
	if !horizon.IsBefore(Mix(1), (eventsOfUser+1)*day) {
		t.Error("the next day's event is taken for a known one")
	}
}

func TestTwoBasketsOfOneUserHaveDifferentOrders(t *testing.T) {
	order := timelineOf(t, func(int, int) int64 { return day }).Order
	basket := func(at int64) (items [eventsOfUser]int32) {
		events := make([]Event, eventsOfUser)
		for e := range events {
			events[e] = Event{Time: at, Item: int32(e)}
		}
		events, _ = order.History(1, events)
		for e, event := range events {
			items[e] = event.Item
		}
		return items
	}
	if basket(2*day) == basket(3*day) {
		t.Error("the ranker could learn the order of the hash")
	}
}

func TestOnlyAnEventAfterItsShowingIsPrompted(t *testing.T) {
	timeline := &Timeline{source: Source{
		Items:   []string{"shown", "other"},
		ShownTo: func(user int) map[string]int64 { return []map[string]int64{{"shown": 10}, nil}[user] },
	}}
	before := Ref{Key: Key{Time: 9}}
	after := Ref{Key: Key{Time: 11}}
	otherItem := Ref{Key: Key{Time: 11}, Item: 1}
	otherUser := Ref{Key: Key{Time: 11}, User: 1}
	got := timeline.Unprompted([]Ref{before, after, otherItem, otherUser})
	if !slices.Equal(got, []Ref{before, otherItem, otherUser}) {
		t.Errorf("kept %v", got)
	}
}
