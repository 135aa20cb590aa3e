package ingest

import (
	"bytes"
	"slices"

	"fancl/internal/input/document"
)

// choice is a member of an object, or a column, and the field that it may hold.
type choice struct {
	value document.Value
	alias
	date bool // it is named as holding a date
}

// selection says which members of an object hold the fields of its event.
// The columns of a file are chosen in the same way, by their names and first values.
type selection struct {
	chosen [valueFields]choice
	marks  []choice
	losers []choice // named as a field that a better name holds

	// The values had a say in these choices, so the next object with the same names may differ.
	timeGuessed bool // no time was chosen unless it looked like one
	unstable    bool // in any other way
}

func (s *selection) reset() {
	*s = selection{marks: s.marks[:0], losers: s.losers[:0]}
}

func (s *selection) has(f field) bool { return s.chosen[f].value.Exists() }

// offer makes c the holder of its field, unless that has a better one.
func (s *selection) offer(c choice) {
	switch {
	case c.field == noField:
	case c.field.isMark():
		s.addMark(c)
	case c.field == timeField && (c.rank >= guessRank || s.has(timeField) || isClock(c.value.Text())):
		s.offerTime(c)
	case !s.has(c.field):
		s.chosen[c.field] = c
	case c.field == typeField:
		s.offerType(c)
	default:
		s.contest(c)
	}
}

// contest keeps the better of c and its field's holder, and returns the other.
func (s *selection) contest(c choice) (loser choice) {
	holder := &s.chosen[c.field]
	if c.rank < holder.rank {
		c, *holder = *holder, c
	}
	s.losers = append(s.losers, c)
	return c
}

// offerTime prefers a member that holds a date to one that only has a better name.
func (s *selection) offerTime(c choice) {
	s.timeGuessed = true
	holder := &s.chosen[timeField]
	switch {
	case isClock(c.value.Text()):
		s.unstable = true
		c.field = clockField
		s.offer(c)
	case !holdsTime(c):
		s.unstable = s.unstable || !s.has(timeField) || c.rank < holder.rank
	case !s.has(timeField):
		*holder = c
	case !holdsTime(*holder):
		s.unstable = true
		*holder = c
	default:
		s.contest(c)
	}
}

// dropStrayClock keeps a member such as watch_time from being the time of day, unless the date is named alike.
func (s *selection) dropStrayClock() {
	if s.chosen[clockField].rank >= guessRank && s.chosen[timeField].rank < guessRank {
		s.chosen[clockField] = choice{}
	}
}

// offerType keeps the loser as a mark, as it may be the one that says "delete".
func (s *selection) offerType(c choice) {
	s.unstable = true
	for _, rival := range []*choice{&c, &s.chosen[typeField]} {
		// Segment calls every event a "track", and names it in another member.
		if text := unwrap(rival.value).Text(); len(text) == 0 || string(text) == "track" {
			rival.rank += unfitRank
		}
	}
	loser := s.contest(c)
	loser.field = statusField
	s.addMark(loser)
}

// mostMarks bounds the work on an event, which is rejected once it has so many.
const mostMarks = 64

func (s *selection) addMark(c choice) {
	if len(s.marks) < mostMarks {
		s.marks = append(s.marks, c)
	}
}

// ties reports whether a loser has as good a claim to its field as the holder.
func (s *selection) ties(loser choice) bool {
	holder := s.chosen[loser.field]
	switch {
	case loser.rank >= lastResortRank || holder.rank < 0:
		return false
	case loser.field == ratingField && holder.rank > 0:
		return true // score, stars and weight are too vague to be ranked
	}
	released := loser.field <= opField || loser.field == titleField || loser.field == categoriesField
	return released && loser.rank == holder.rank
}

// conflict returns a loser that ties with the holder of its field, and has another value.
func (s *selection) conflict() (loser choice, found bool) {
	at := slices.IndexFunc(s.losers, func(c choice) bool {
		holder := s.chosen[c.field].value
		return s.ties(c) && !c.field.describesItem() && !bytes.Equal(unwrap(c.value).Text(), unwrap(holder).Text())
	})
	if at < 0 {
		return choice{}, false
	}
	return s.losers[at], true
}

// fieldOf returns the field that a value was chosen for, or noField.
func (s *selection) fieldOf(value document.Value) field {
	for f := range s.chosen {
		if s.chosen[f].value.Is(value) {
			return field(f)
		}
	}
	for _, mark := range s.marks {
		if mark.value.Is(value) {
			return mark.field
		}
	}
	return noField
}

// holdsTime reports whether a member looks like a date or a time since 1973.
func holdsTime(c choice) bool {
	switch value := unwrap(c.value); value.Kind() {
	case document.Time, document.LocalTime:
		return true
	case document.Array, document.Object:
		_, _, ok := compositeTime(value)
		return ok
	default:
		return looksLikeTime(value.Text(), c.date)
	}
}
