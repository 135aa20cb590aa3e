package e2e

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	shownUsers     = 20      // who have only showings in the crash test
	shownRetention = "2000d" // it reaches from the writers' ratings back to the history
)

// showing is one of a single item, at a Unix second.
type showing struct {
	user, item string
	time       int64
}

// shownHistory makes up showings that come out of order and again, and deletions of their users.
type shownHistory struct {
	random  *rand.Rand
	shown   map[showing]int
	deleted map[string]int64 // the time of each user's latest deletion
	last    showing
	sent    int64
}

func newShownHistory() *shownHistory {
	return &shownHistory{random: rand.New(rand.NewPCG(3, 4)), shown: map[showing]int{}, deleted: map[string]int64{}}
}

func (h *shownHistory) records(count int) (records []*kgo.Record) {
	for range count {
		h.sent++
		if h.sent%10 != 0 { // each tenth is the one before again
			h.last.user = fmt.Sprint("s", h.random.IntN(shownUsers))
			h.last.item = fmt.Sprint("i", h.random.IntN(100))
			h.last.time = 1_600_000_000 + h.sent - h.random.Int64N(500)
		}
		s := h.last
		message := fmt.Sprintf(`{"op":"shown","user":%q,"items":[%q],"timestamp":%d}`, s.user, s.item, s.time)
		if h.random.IntN(50) == 0 {
			message = fmt.Sprintf(`{"op":"delete_user","user":%q,"timestamp":%d}`, s.user, s.time)
			h.deleted[s.user] = max(h.deleted[s.user], s.time)
		} else {
			h.shown[s] = 1
		}
		records = append(records, kgo.KeyStringRecord(s.user, message))
	}
	return records
}

// check wants each showing that no deletion covers to be stored once.
func (h *shownHistory) check(t *testing.T, p *process) {
	t.Helper()
	got := map[showing]int{}
	for n := range shownUsers {
		user := fmt.Sprint("s", n)
		for offset, total := 0, 1; offset < total; offset += 100 {
			var page struct {
				Total int
				Shown []struct {
					Timestamp time.Time
					Items     []struct{ Item string }
				}
			}
			p.Get(fmt.Sprintf("/v1/shown?user=%s&n=100&offset=%d", user, offset), &page)
			total = page.Total
			for _, list := range page.Shown {
				got[showing{user: user, item: list.Items[0].Item, time: list.Timestamp.Unix()}]++
			}
		}
	}
	maps.DeleteFunc(h.shown, func(s showing, _ int) bool { return s.time <= h.deleted[s.user] })
	if len(got) == 0 || !maps.Equal(got, h.shown) {
		t.Fatalf("the store has %d showings, which are not the %d that it should have", len(got), len(h.shown))
	}
}
