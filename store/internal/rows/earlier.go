package rows

import (
	"cmp"
	"iter"
	"slices"

	"fancl/internal/history"
)

// Overflow is the events of one user for which the row's entries have no room. Both
// lists are sorted by item, and within an item as in a [history.Pair]. They must not be changed.
type Overflow struct {
	// Earlier has all but the latest event of each pair that has no details.
	Earlier []history.Event
	// Detailed has all events of the other pairs. The entry of such a pair holds its latest time and its whole value.
	Detailed []history.Entry
}

// Overflow returns the user's events beside the row. A row of a snapshot has none: ask the snapshot.
func (r Row) Overflow() Overflow {
	extras := r.extras()
	if extras == nil {
		return Overflow{}
	}
	o := Overflow{Earlier: extras.earlier.all()}
	if extras.detailed != nil {
		o.Detailed = extras.detailed.all()
	}
	return o
}

// LoadOverflow gives a row that has no overflow a copy of one.
func (r Editor) LoadOverflow(o Overflow) {
	extras, epoch := r.ensureExtras(), r.table.epoch.Load()
	extras.earlier.load(o.Earlier, epoch)
	r.table.earlier += int64(len(o.Earlier))
	if len(o.Detailed) == 0 {
		return
	}
	extras.detailed = new(chunked[history.Entry])
	extras.detailed.load(o.Detailed, epoch)
	for pair := range history.Pairs(o.Detailed) {
		r.table.earlier += int64(len(pair) - 1)
		r.table.detailedPairs++
	}
}

// Pair returns a copy of all events of the pair at a position, in the memory of buffer.
func (r Row) Pair(at int, buffer history.Pair) history.Pair {
	latest, extras := r.Latest(at), r.extras()
	if extras == nil {
		return append(buffer[:0], history.Entry{Event: latest})
	}
	detailed := extras.detailedOf(latest.Item)
	if len(detailed) > 0 {
		return append(buffer[:0], detailed...)
	}
	return append(appendEntries(buffer[:0], extras.earlier.of(latest.Item)), history.Entry{Event: latest})
}

func (e *extras) detailedOf(item int32) []history.Entry {
	if e.detailed == nil {
		return nil
	}
	return e.detailed.of(item)
}

func appendEntries(entries []history.Entry, events []history.Event) []history.Entry {
	for _, event := range events {
		entries = append(entries, history.Entry{Event: event})
	}
	return entries
}

// setOverflow stores those of a pair's events for which its entry has no room.
func (r Editor) setOverflow(item int32, pair history.Pair) {
	var detailed history.Pair
	earlier := r.table.buffer[:0]
	if pair.HasDetails() {
		detailed = pair
	} else {
		for _, event := range pair.Earlier() {
			earlier = append(earlier, event.Event)
		}
		r.table.buffer = earlier
	}
	if r.extras() == nil && len(earlier)+len(detailed) == 0 {
		return
	}
	t, extras := r.table, r.ensureExtras()
	t.earlier -= int64(extras.earlier.size)
	extras.earlier.set(item, earlier, t.epoch.Load())
	t.earlier += int64(extras.earlier.size)

	before := len(extras.detailedOf(item))
	if before+len(detailed) == 0 {
		return
	}
	if extras.detailed == nil {
		extras.detailed = new(chunked[history.Entry])
	}
	extras.detailed.set(item, detailed, t.epoch.Load())
	addedPairs := min(len(detailed), 1) - min(before, 1)
	t.detailedPairs += int64(addedPairs)
	t.earlier += int64(len(detailed) - before - addedPairs)
}

// Events yields all of the user's events. Each pair's latest comes after its others, where it wins a tie.
func (r Row) Events() iter.Seq[history.Entry] { return r.EventsWith(r.Overflow()) }

// EventsWith is Events for a row whose overflow is given, as that of a snapshot must be.
func (r Row) EventsWith(o Overflow) iter.Seq[history.Entry] {
	return func(yield func(history.Entry) bool) {
		for _, event := range o.Earlier {
			if !yield(history.Entry{Event: event}) {
				return
			}
		}
		for at := range r.Len() {
			latest := r.Latest(at)
			isPlain := len(o.Detailed) == 0 || len(EventsOf(o.Detailed, latest.Item)) == 0
			if isPlain && !yield(history.Entry{Event: latest}) {
				return
			}
		}
		for _, event := range o.Detailed {
			if !yield(event) {
				return
			}
		}
	}
}

// AllEarlier returns the events that are not the latest of their pairs, by item and then by time. They must not be changed.
func (o Overflow) AllEarlier(rules *history.Rules) []history.Event {
	events := slices.Clip(o.Earlier)
	for pair := range history.Pairs(o.Detailed) {
		events = rules.AppendEarlier(events, pair)
	}
	if len(o.Earlier) > 0 && len(events) > len(o.Earlier) {
		slices.SortStableFunc(events, func(a, b history.Event) int { return cmp.Compare(a.Item, b.Item) })
	}
	return events
}
