package timeline

import (
	"math/rand/v2"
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
	users := make([]User, testUsers)
	for u := range users {
		users[u].Hash = Mix(uint64(u))
		for e := range eventsOfUser {
			users[u].Events = append(users[u].Events, Event{Time: at(u, e), Item: int32(e)})
		}
	}
	hashes := make([]uint64, eventsOfUser)
	for item := range hashes {
		hashes[item] = Mix(uint64(1000 + item))
	}
	return New(team, users, hashes)
}

func TestFloodsAreDumpsAndNotBusyDays(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	row := func(user, event int) int64 { return int64(user*eventsOfUser + event) }
	cases := []struct {
		name    string
		at      func(user, event int) int64
		flooded float64 // the share of the events
	}{
		{"people over a month", func(int, int) int64 { return random.Int64N(30 * day) }, 0},
		{"people in one sitting each", func(u, e int) int64 { return row(u, e) * int64(20*time.Second) }, 0},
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
		flooded := 0
		for _, ref := range timeline.From(Start) {
			if timeline.Order.Floods.Hold(timeline.Event(ref)) {
				flooded++
			}
		}
		if share := float64(flooded) / float64(timeline.Events); share != c.flooded {
			t.Errorf("%s: a share of %v is flooded, want %v", c.name, share, c.flooded)
		}
	}
}

func TestACutLeavesNoEventOnBothSides(t *testing.T) {
	timeline := timelineOf(t, func(u, e int) int64 { return int64((u+e)%7) * day })
	cut := timeline.KeyBefore(1000)
	later := len(timeline.From(cut))
	early := timeline.Before(cut)
	if later < 850 || later > 1150 || early.Events+later != timeline.Events || len(early.From(cut)) > 0 {
		t.Errorf("%d events before the cut and %d after, of %d", early.Events, later, timeline.Events)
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
		if horizon.IsBefore(timeline.Users[ref.User].Hash, ref.Key.Time) {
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
		t.Error("lessons could learn the order of the hash")
	}
}
