package rank

import (
	"math"
	"time"

	"fancl/internal/support/best"
	"fancl/model/internal/timeline"
)

// owned is an item that the user had.
type owned struct {
	item  int32
	count int32
	time  int64 // of the last event
	back  int32 // events since then
	value float32

	// These are about the user's earlier sittings, and are set only where users come back to items.
	habit float32 // the share of those that had the item, with the latest counting most
	echo  float32 // the same, with those that are like the present sitting counting most
}

// readOwn returns a history's distinct items, and sets w up for them as resume does.
func (w *workspace) readOwn(history []timeline.Event) []owned {
	w.start(len(history))
	own := make([]owned, 0, len(history))
	for position, event := range history {
		place := int(w.own.Add(event.Item)) - 1
		if place == len(own) {
			own = append(own, owned{item: event.Item})
		}
		last := &own[place]
		last.count++
		last.time = event.Time
		last.back = int32(len(history) - 1 - position)
		last.value = event.Value
	}
	return own
}

// lastSitting returns the events since the user's last pause.
func lastSitting(history []timeline.Event) []timeline.Event {
	const pause = int64(30 * time.Minute)
	first := max(len(history)-1, 0)
	for first > 0 && history[first].Time-history[first-1].Time < pause {
		first--
	}
	return history[first:]
}

// readHabits weighs the user's items by the sittings in which they had them. Their items must be marked in w.
func readHabits(w *workspace, u *User, history []timeline.Event) {
	const habitHalfLife = 4 // in sittings
	const priorItems = 3    // so that a small sitting is not like the present one by chance
	of := func(event timeline.Event) *owned { return &u.own[w.own.Number(event.Item)-1] }
	var habits, echoes float32
	weight := float32(1)
	for earlier := history[:len(history)-u.sitting]; len(earlier) > 0; {
		sitting := lastSitting(earlier)
		earlier = earlier[:len(earlier)-len(sitting)]
		var shared float32
		for _, event := range sitting {
			if int(of(event).back) < u.sitting {
				shared++
			}
		}
		likeness := shared * shared / float32(len(sitting)+priorItems) / float32(u.sitting+priorItems)
		for _, event := range sitting {
			of(event).habit += weight
			of(event).echo += likeness
		}
		habits += weight
		echoes += likeness
		weight = max(weight*float32(math.Exp2(-1.0/habitHalfLife)), tiny)
	}
	var again float32
	for i := range u.own {
		o := &u.own[i]
		o.habit /= habits + 0.5
		o.echo /= echoes + 0.05
		if int(o.back) < u.sitting && o.count > 1 {
			again++
		}
	}
	usual := 1 - float32(len(u.own))/float32(len(history))
	u.repeatRate = (again + priorItems*usual) / float32(u.sitting+priorItems)
}

// proposeOwn returns the user's own items, by how often and how lately they had them.
func (s *Sources) proposeOwn(u *User, n int, skip func(int32) bool) []int32 {
	const priorEvents, leastPull = 20, 0.01
	var entries []best.Entry
	for _, o := range u.own {
		if !skip(o.item) {
			score := o.habit + o.echo + 0.1*float32(o.count)/float32(priorEvents+o.back)
			entries = append(entries, best.NewEntry(o.item, score*max(s.factors.pull(o.value), leastPull)))
		}
	}
	return best.Items(best.Sorted(entries, n))
}

// describeOwn leaves zeros for the items that the user has not had.
func describeOwn(w *workspace, out *matrix, u *User, items []int32, now int64) {
	const shareScale = 30 // a share well below its inverse counts as none
	for i, item := range items {
		if !w.had(item) {
			continue
		}
		o := u.own[w.own.Number(item)-1]
		out.row(featureOwnCount)[i] = log(float32(o.count + 1))
		out.row(featureOwnEvents)[i] = log(float32(o.back + 2))
		out.row(featureOwnIdle)[i] = 1 + idle(max(now, u.lastTime), o.time)
		out.row(featureOwnHabit)[i] = log(1 + shareScale*o.habit)
		out.row(featureOwnEcho)[i] = log(1 + shareScale*o.echo)
		out.row(featureOwnRate)[i] = log(1 + shareScale*u.repeatRate)
		if int(o.back) < u.sitting {
			out.row(featureOwnSitting)[i] = 1
		}
	}
}
