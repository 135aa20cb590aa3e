package e2e

import (
	"fmt"
	"maps"
	"testing"
	"time"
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

// showingEvent is a showing, or now and then the deletion of its user.
func (h *history) showingEvent() delivery {
	s := showing{user: fmt.Sprint("s", h.random.IntN(shownUsers)), item: fmt.Sprint("i", h.random.IntN(100)), time: h.lateTime()}
	deletes := h.random.IntN(50) == 0
	return func() (string, string) {
		if deletes {
			h.shownDeleted[s.user] = max(h.shownDeleted[s.user], s.time)
			return s.user, fmt.Sprintf(`{"op":"delete_user","user":%q,"timestamp":%d}`, s.user, s.time)
		}
		h.shown[s] = 1
		return s.user, fmt.Sprintf(`{"op":"shown","user":%q,"items":[%q],"timestamp":%d}`, s.user, s.item, s.time)
	}
}

// checkShowings wants each showing that no deletion covers to be stored once.
func (h *history) checkShowings(t *testing.T, p *process) {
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
	maps.DeleteFunc(h.shown, func(s showing, _ int) bool { return s.time <= h.shownDeleted[s.user] })
	if len(got) == 0 || !maps.Equal(got, h.shown) {
		t.Fatalf("the store has %d showings, which are not the %d that it should have", len(got), len(h.shown))
	}
}
