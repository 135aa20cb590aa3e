package timeline

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// BulkLoad is a span of time whose events carry no order. Their times say when a
// file was imported or a table was dumped, not when people acted.
type BulkLoad struct {
	First, Last int64
}

// BulkLoads are in ascending order, and do not overlap.
type BulkLoads []BulkLoad

// find returns the bulk load that holds a time.
func (loads BulkLoads) find(at int64) (BulkLoad, bool) {
	for _, load := range loads { // they are few, as each holds much of the store
		if at <= load.Last {
			return load, at >= load.First
		}
	}
	return BulkLoad{}, false
}

// Hold reports whether a time lies in a bulk load.
func (loads BulkLoads) Hold(time int64) bool {
	_, found := loads.find(time)
	return found
}

// After returns the first key after the bulk load that holds a key, if one does.
func (loads BulkLoads) After(key Key) (next Key, inLoad bool) {
	load, inLoad := loads.find(key.Time)
	return Key{Time: load.Last + 1}, inLoad && load.Last < math.MaxInt64
}

// moveToStarts gives each event of a bulk load the time at which its bulk load starts.
func (loads BulkLoads) moveToStarts(events []Event) {
	if len(loads) == 0 {
		return
	}
	for e := range events {
		if load, inLoad := loads.find(events[e].Time); inLoad {
			events[e].Time = load.First
		}
	}
}

// merge is moveToStarts for events that may repeat an item. A bulk-loaded event of an
// item that the user had before only updates the value: a file that is imported
// twice does not mean that everyone came back.
func (loads BulkLoads) merge(events []Event) []Event {
	if !slices.ContainsFunc(events, func(event Event) bool { return loads.Hold(event.Time) }) {
		return events
	}
	slices.SortFunc(events, func(a, b Event) int {
		if a.Item != b.Item {
			return cmp.Compare(a.Item, b.Item)
		}
		return cmp.Compare(a.Time, b.Time)
	})
	kept := events[:0]
	for _, event := range events {
		load, inLoad := loads.find(event.Time)
		if inLoad && len(kept) > 0 && kept[len(kept)-1].Item == event.Item {
			kept[len(kept)-1].Value = event.Value
			continue
		}
		if inLoad {
			event.Time = load.First
		}
		kept = append(kept, event)
	}
	return kept
}

const (
	// A bulk load holds at least this share of all events, and this many.
	bulkShare       = 0.02
	leastBulkEvents = 100

	// bulkSpan is too short for people to make bulkShare of a store's events.
	bulkSpan = int64(30 * time.Second)
	// humanGap is less than a person needs, on average, between two events.
	humanGap = int64(50 * time.Millisecond)
)

// pace says what the times of a user's whole history show about the user.
type pace uint8

const (
	paceUnknown pace = iota // too few events, or all at one time
	paceHuman
	paceMachine
)

func paceOf(events []Event) pace {
	const minEvents = 5
	if len(events) < minEvents {
		return paceUnknown
	}
	first, last := span(events)
	switch {
	case first == last:
		return paceUnknown
	case uint64(last-first) < uint64(humanGap)*uint64(len(events)):
		return paceMachine
	}
	return paceHuman
}

// findBulkLoads reads bulk loads off a sample of all events, in time order. A bulk load is a
// run of them that came within seconds, or only from users too fast to be people.
// No bulk load ends after latest, so that what arrives later keeps its order.
func findBulkLoads(sample []sampled, events int, latest int64) BulkLoads {
	share := max(bulkShare, leastBulkEvents/float64(max(events, 1)))
	run := max(2, int(share*float64(len(sample))))
	var loads BulkLoads
	humans, machines := 0, 0 // in the run that ends at the current event
	count := func(event sampled, step int) {
		switch event.Pace {
		case paceHuman:
			humans += step
		case paceMachine:
			machines += step
		case paceUnknown:
		}
	}
	for end, event := range sample {
		count(event, 1)
		burst, isBurst := burstEnding(sample[:end+1], float64(events)/float64(len(sample)))
		if isBurst {
			loads = loads.add(burst.widened(latest))
		}
		start := end - run + 1
		if start < 0 {
			continue
		}
		load := BulkLoad{First: sample[start].Key.Time, Last: event.Key.Time}
		crowded := uint64(load.Last-load.First) < uint64(bulkSpan)
		dumped := humans == 0 && machines > run/4 && sample[start].Pace == paceMachine && event.Pace == paceMachine
		if (crowded || dumped) && !load.isOneStatedTime() {
			loads = loads.add(load.widened(latest))
		}
		count(sample[start], -1)
	}
	return loads
}

// burstEnding returns the bulk load that ends a sample, if its last events came faster than any site's users
// act. That finds an upload that is a small share of a large store. Each event stands for so many.
func burstEnding(sample []sampled, weight float64) (BulkLoad, bool) {
	const leastSampled, leastEvents, gap = 8, 5000, 10 * time.Microsecond
	run := max(leastSampled, int(leastEvents/weight))
	if len(sample) < run {
		return BulkLoad{}, false
	}
	burst := BulkLoad{First: sample[len(sample)-run].Key.Time, Last: sample[len(sample)-1].Key.Time}
	limit := float64(run) * weight * float64(gap)
	return burst, float64(uint64(burst.Last-burst.First)) < limit && !burst.isOneStatedTime()
}

// isOneStatedTime reports whether f is a date, or another whole second, that many events share.
func (f BulkLoad) isOneStatedTime() bool {
	return f.First == f.Last && f.First%int64(time.Second) == 0
}

// widened takes in the events at f's ends that the sample missed.
func (f BulkLoad) widened(latest int64) BulkLoad {
	margin := max(int64(time.Second), (f.Last-f.First)/2)
	return BulkLoad{
		First: min(f.First, f.First-margin),
		Last:  max(f.Last, min(f.Last+margin, latest)),
	}
}

// add takes a bulk load that does not end before the others.
func (loads BulkLoads) add(load BulkLoad) BulkLoads {
	for len(loads) > 0 && loads[len(loads)-1].Last >= load.First {
		last := loads[len(loads)-1]
		load.First = min(load.First, last.First)
		load.Last = max(load.Last, last.Last)
		loads = loads[:len(loads)-1]
	}
	return append(loads, load)
}
