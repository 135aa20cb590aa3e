package live

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"fancl/model"
	"fancl/store"
)

// shop is a store whose users take items in series, a minute apart, with a model of the first of those events.
type shop struct {
	*Model
	t      *testing.T
	random *rand.Rand
	next   [300]int // each user's next item
	events int64
}

func newShop(t *testing.T) *shop {
	db, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	s := &shop{Model: &Model{store: db}, t: t, random: rand.New(rand.NewPCG(1, 2))}
	s.take(8000, "")
	all := db.Snapshot()
	ratings := model.Ratings{Users: all.Users, Items: all.Items, Index: all.Index, Values: all.Values, Times: all.Times}
	fitted, _, err := model.Train(t.Context(), ratings, model.Options{Implicit: true, MaxRounds: 2})
	if err != nil {
		t.Fatal(err)
	}
	s.Model = Join(fitted, db, nil)
	return s
}

// take stores so many events of one item, or with "" of the users' next ones.
func (s *shop) take(count int, item string) {
	var events []store.Event
	for range count {
		user := s.random.IntN(len(s.next))
		s.next[user]++
		s.events++
		event := store.Event{User: fmt.Append(nil, user), Item: []byte(item), Rating: 1, Time: 1.7e18 + s.events*int64(time.Minute)}
		if item == "" {
			event.Item = fmt.Append(nil, (7*user+s.next[user])%500)
		}
		events = append(events, event)
	}
	if err := s.store.Write(store.Batch{Events: events}); err != nil {
		s.t.Fatal(err)
	}
}

// aged makes the last trend seem so old. With a negative age, only the number of events can call for another.
func (s *shop) aged(age time.Duration) Trend {
	last := *s.Trends.last.Load()
	last.Stamp.renewedAt = time.Now().Add(-age)
	s.Trends.last.Store(&last)
	return last
}

func TestTrends(t *testing.T) {
	s := newShop(t)
	trends := s.Trends

	t.Run("a list outlasts a few events, but not a bounded number", func(t *testing.T) {
		stamp := s.aged(-time.Hour).Stamp
		s.take(10, "")
		if !trends.HoldsForList(stamp) {
			t.Error("ten events made the lists too old")
		}
		s.take(int(trends.listSlack), "")
		if trends.HoldsForList(stamp) || trends.Current().Stamp.revision != s.store.LatestRevision() {
			t.Error("the lists or the trend still hold")
		}
	})
	t.Run("no list outlasts an item that takes off", func(t *testing.T) {
		stamp := s.aged(-time.Hour).Stamp
		s.take(20, "new")
		if trends.HoldsForList(stamp) {
			t.Error("the lists still hold")
		}
	})
	t.Run("a count just before a renewal is no pause", func(t *testing.T) {
		s.take(10, "")
		counted := trends.count(s.aged(-time.Hour))
		if renewed := trends.count(s.aged(TrendMaxAge)); renewed.Stamp.generation != counted.Stamp.generation {
			t.Error("the lists went, though events came since the last renewal")
		}
	})
	t.Run("resting counts are exact once events pause", func(t *testing.T) {
		trends.restUntil = time.Now().Add(time.Hour)
		s.take(10, "")
		during := trends.count(s.aged(TrendMaxAge)).Stamp
		if during.exactRevision == s.store.LatestRevision() {
			t.Error("the counts did not rest")
		}
		after := trends.count(s.aged(TrendMaxAge)).Stamp
		if after.exactRevision != s.store.LatestRevision() || after.generation == during.generation {
			t.Errorf("with no new event, %+v became %+v", during, after)
		}
	})
}
