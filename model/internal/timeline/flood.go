package timeline

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Flood is a span of time whose events carry no order. Their times say when a
// file was imported or a table was dumped, not when people acted.
type Flood struct {
	First, Last int64
}

// Floods are in ascending order, and do not overlap.
type Floods []Flood

// find returns the flood that holds a time.
func (floods Floods) find(at int64) (Flood, bool) {
	for _, flood := range floods { // they are few, as each holds much of the store
		if at <= flood.Last {
			return flood, at >= flood.First
		}
	}
	return Flood{}, false
}

// Hold reports whether an event is part of a flood.
func (floods Floods) Hold(event Event) bool {
	_, found := floods.find(event.Time)
	return found
}

// After returns the first key after the flood that holds a key, if one does.
func (floods Floods) After(key Key) (next Key, flooded bool) {
	flood, flooded := floods.find(key.Time)
	return Key{Time: flood.Last + 1}, flooded && flood.Last < math.MaxInt64
}

// moveToStarts gives each flooded event the time at which its flood starts.
func (floods Floods) moveToStarts(events []Event) {
	if len(floods) == 0 {
		return
	}
	for e := range events {
		if flood, flooded := floods.find(events[e].Time); flooded {
			events[e].Time = flood.First
		}
	}
}

// merge is moveToStarts for events that may repeat an item. A flooded event of an
// item that the user had before only updates the value: a file that is imported
// twice does not mean that everyone came back.
func (floods Floods) merge(events []Event) []Event {
	if !slices.ContainsFunc(events, floods.Hold) {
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
		flood, flooded := floods.find(event.Time)
		if flooded && len(kept) > 0 && kept[len(kept)-1].Item == event.Item {
			kept[len(kept)-1].Value = event.Value
			continue
		}
		if flooded {
			event.Time = flood.First
		}
		kept = append(kept, event)
	}
	return kept
}

const (
	// A flood holds at least this share of all events, and this many.
	floodShare     = 0.02
	minFloodEvents = 100

	// floodSpan is too short for people to make floodShare of a store's events.
	floodSpan = int64(30 * time.Second)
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

// findFloods reads floods off a sample of all events, in time order. A flood is a
// run of them that came within seconds, or only from users too fast to be people.
// No flood ends after latest, so that what arrives later keeps its order.
func findFloods(sample []sampled, events int, latest int64) Floods {
	share := max(floodShare, minFloodEvents/float64(max(events, 1)))
	run := max(2, int(share*float64(len(sample))))
	var floods Floods
	humans, machines := 0, 0 // in the run that ends at the current event
	count := func(event sampled, step int) {
		switch event.Pace {
		case paceHuman:
			humans += step
		case paceMachine:
			machines += step
		}
	}
	for end, event := range sample {
		count(event, 1)
		burst, isBurst := burstEnding(sample[:end+1], float64(events)/float64(len(sample)))
		if isBurst {
			floods = floods.add(burst.widened(latest))
		}
		start := end - run + 1
		if start < 0 {
			continue
		}
		flood := Flood{First: sample[start].Key.Time, Last: event.Key.Time}
		crowded := uint64(flood.Last-flood.First) < uint64(floodSpan)
		dumped := humans == 0 && machines > run/4 && sample[start].Pace == paceMachine && event.Pace == paceMachine
		if (crowded || dumped) && !flood.isOneStatedTime() {
			floods = floods.add(flood.widened(latest))
		}
		count(sample[start], -1)
	}
	return floods
}

// burstEnding returns the flood that ends a sample, if its last events came faster than any site's users
// act. That finds an upload that is a small share of a large store. Each event stands for so many.
func burstEnding(sample []sampled, weight float64) (Flood, bool) {
	const leastSampled, leastEvents, gap = 8, 5000, 10 * time.Microsecond
	run := max(leastSampled, int(leastEvents/weight))
	if len(sample) < run {
		return Flood{}, false
	}
	burst := Flood{First: sample[len(sample)-run].Key.Time, Last: sample[len(sample)-1].Key.Time}
	limit := float64(run) * weight * float64(gap)
	return burst, float64(uint64(burst.Last-burst.First)) < limit && !burst.isOneStatedTime()
}

// isOneStatedTime reports whether f is a date, or another whole second, that many events share.
func (f Flood) isOneStatedTime() bool {
	return f.First == f.Last && f.First%int64(time.Second) == 0
}

// widened takes in the events at f's ends that the sample missed.
func (f Flood) widened(latest int64) Flood {
	margin := max(int64(time.Second), (f.Last-f.First)/2)
	return Flood{
		First: min(f.First, f.First-margin),
		Last:  max(f.Last, min(f.Last+margin, latest)),
	}
}

// add takes a flood that does not end before the others.
func (floods Floods) add(flood Flood) Floods {
	for len(floods) > 0 && floods[len(floods)-1].Last >= flood.First {
		last := floods[len(floods)-1]
		flood.First = min(flood.First, last.First)
		flood.Last = max(flood.Last, last.Last)
		floods = floods[:len(floods)-1]
	}
	return append(floods, flood)
}
