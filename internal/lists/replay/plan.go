package replay

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/blake2b"

	"fancl/store"
)

// The size of a [Stream].
const (
	streamFits      = 10
	streamQuestions = 4000
)

// Event is a rating, or with implicit feedback the weight of a click.
type Event struct {
	User, Item string
	Value      float32
	Time       int64          // Unix nanoseconds
	Details    *store.Details // may be nil
}

// Plan says what is known at each moment of a replay, and what is asked then.
type Plan struct {
	Events  []Event // in the order in which they arrive
	Periods []Period
	Like    float32 // the lowest value that counts as liked
	Repeats bool    // a list may hold items that its user has had
}

// Period is a fit, and the questions that are asked before the next one.
type Period struct {
	Known     int // the fit sees this many of the events
	Questions []Question
}

// Question asks for a user's list.
type Question struct {
	Known  int // this many of the events have arrived
	User   string
	Wanted []string // the items that the user went on to like
	// AtStart marks a question at the start of a visit. Those are scored apart from the others.
	AtStart bool
}

// Questions returns how many lists the plan asks for, without those at the start of a visit.
func (p Plan) Questions() int {
	count := 0
	for _, period := range p.Periods {
		for _, question := range period.Questions {
			if !question.AtStart {
				count++
			}
		}
	}
	return count
}

// Stream plans a replay in time order. The first four fifths of the events are
// history. The rest arrive one by one, with ten fits among them. For a sample of
// the liked ones, the user's list is asked for just before the event arrives.
//
// Without repeats only the first event of each pair is kept. If like is nil, it
// is the history's lowest value above its mean, as in a model.
func Stream(events []Event, like *float32, repeats bool) Plan {
	plan := Plan{Events: inOrder(events, repeats), Repeats: repeats}
	if like != nil {
		plan.Like = *like
	} else {
		plan.Like = lowestAboveMean(plan.Events[:plan.historyEnd()])
	}
	plan.Periods = plan.streamPeriods()
	return plan
}

// historyEnd returns how many events the first fit of a stream sees.
func (p Plan) historyEnd() int { return len(p.Events) * 4 / 5 }

func (p Plan) streamPeriods() (periods []Period) {
	start := p.historyEnd()
	asked := p.sampleLiked(start)
	cut := func(fit int) int { return start + (len(p.Events)-start)*fit/streamFits }
	for fit := range streamFits {
		period := Period{Known: cut(fit)}
		for ; len(asked) > 0 && asked[0] < cut(fit+1); asked = asked[1:] {
			event := p.Events[asked[0]]
			question := Question{Known: asked[0], User: event.User, Wanted: []string{event.Item}}
			period.Questions = append(period.Questions, question)
		}
		periods = append(periods, period)
	}
	return periods
}

// keyed is an event's place in a slice, and what it is sorted by.
type keyed struct {
	time  int64
	hash  uint64
	place int
}

func (a keyed) compare(b keyed) int {
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.hash, b.hash), a.place-b.place)
}

// inOrder sorts events by time, and those of one time by a hash, so that the
// order of a file gives nothing away. It keeps the first event of each pair, or
// with repeats one of each set of equal events, as a store does.
func inOrder(events []Event, repeats bool) []Event {
	order := make([]keyed, len(events))
	for i, event := range events {
		order[i] = keyed{time: event.Time, hash: hash(event.User, event.Item), place: i}
	}
	slices.SortFunc(order, keyed.compare)

	kept := make([]Event, 0, len(events))
	seen := make(map[Event]bool, len(events))
	for _, key := range order {
		event := events[key.place]
		identity := Event{User: event.User, Item: event.Item}
		if repeats {
			identity = event
		}
		if !seen[identity] {
			seen[identity] = true
			kept = append(kept, event)
		}
	}
	return kept
}

// sampleLiked returns the places of the events to ask for, in ascending order.
// They are the liked ones from start on that have the lowest hashes.
func (p Plan) sampleLiked(start int) []int {
	var liked []keyed
	for place := start; place < len(p.Events); place++ {
		event := p.Events[place]
		if event.Value < p.Like {
			continue
		}
		seconds := ""
		if p.Repeats {
			seconds = strconv.FormatInt(event.Time/int64(time.Second), 10)
		}
		liked = append(liked, keyed{hash: bits.ReverseBytes64(hash(event.User, event.Item, seconds)), place: place})
	}
	slices.SortFunc(liked, keyed.compare)

	places := make([]int, min(len(liked), streamQuestions))
	for i := range places {
		places[i] = liked[i].place
	}
	slices.Sort(places)
	return places
}

// hash is the 64-bit BLAKE2b of the parts, joined by "|". Every quoted figure depends on it.
func hash(parts ...string) uint64 {
	digest, _ := blake2b.New(8, nil) // only a bad size or key fails
	digest.Write([]byte(strings.Join(parts, "|")))
	return binary.BigEndian.Uint64(digest.Sum(nil))
}

// lowestAboveMean returns the lowest value above the mean, or the one value if all are equal.
func lowestAboveMean(events []Event) float32 {
	var sum float64
	lowest := float32(math.Inf(-1))
	for _, event := range events {
		sum += float64(event.Value)
		lowest = max(lowest, event.Value)
	}
	mean := sum / float64(len(events))
	for _, event := range events {
		if float64(event.Value) > mean {
			lowest = min(lowest, event.Value)
		}
	}
	return lowest
}
