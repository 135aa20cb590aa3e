package field

import (
	"bytes"
	"slices"
	"time"

	"fancl/ingest/internal/scalar"
	"fancl/internal/input/document"
)

// Choice is a member of an object, or a column, and the field that it may hold.
type Choice struct {
	Value document.Value
	Alias
	Date bool // it is named as holding a date
}

// Selection says which members of an object hold the fields of its event.
// The columns of a file are chosen in the same way, by their names and first values.
type Selection struct {
	Chosen [ValueCount]Choice
	Marks  []Choice
	Losers []Choice // named as a field that a better name holds

	// The values had a say in these choices, so the next object with the same names may differ.
	TimeGuessed bool // no time was chosen unless it looked like one
	Unstable    bool // in any other way
}

// Reset empties s for the next object.
func (s *Selection) Reset() {
	*s = Selection{Marks: s.Marks[:0], Losers: s.Losers[:0]}
}

// Has reports whether a member was chosen for a field.
func (s *Selection) Has(f Field) bool { return s.Chosen[f].Value.Exists() }

// Offer makes c the holder of its field, unless that has a better one.
func (s *Selection) Offer(c Choice) {
	switch {
	case c.Field == None:
	case c.Field.IsMark():
		s.addMark(c)
	case c.Field == Time && (c.Rank >= GuessRank || s.Has(Time) || scalar.IsClock(c.Value.Text())):
		s.offerTime(c)
	case !s.Has(c.Field):
		s.Chosen[c.Field] = c
	case c.Field == Type:
		s.offerType(c)
	default:
		s.contest(c)
	}
}

// contest keeps the better of c and its field's holder, and returns the other.
func (s *Selection) contest(c Choice) (loser Choice) {
	holder := &s.Chosen[c.Field]
	if c.Rank < holder.Rank {
		c, *holder = *holder, c
	}
	s.Losers = append(s.Losers, c)
	return c
}

// offerTime prefers a member that holds a date to one that only has a better name.
func (s *Selection) offerTime(c Choice) {
	s.TimeGuessed = true
	holder := &s.Chosen[Time]
	switch {
	case scalar.IsClock(c.Value.Text()):
		s.Unstable = true
		c.Field = Clock
		s.Offer(c)
	case !holdsTime(c):
		s.Unstable = s.Unstable || !s.Has(Time) || c.Rank < holder.Rank
	case !s.Has(Time):
		*holder = c
	case !holdsTime(*holder):
		s.Unstable = true
		*holder = c
	case holder.Rank != MappedRank && isDateAlone(c) != isDateAlone(*holder):
		// The fuller time wins, as when the rows of a folder date=2026-03-01 have times of their own.
		if isDateAlone(*holder) {
			c, *holder = *holder, c
		}
		s.Losers = append(s.Losers, c)
	default:
		s.contest(c)
	}
}

// isDateAlone reports whether a member that holds a time has no time of day.
func isDateAlone(c Choice) bool {
	value := document.Unwrap(c.Value)
	if t, local, ok := document.InstantOf(value); ok {
		return local && c.Date && t.Equal(t.Truncate(24*time.Hour))
	}
	return scalar.LacksClock(value.Text())
}

// DropStrayClock keeps a member such as watch_time from being taken for the event's time of day. It stays only if
// the date's name was a guess too, as with order_date and order_time.
func (s *Selection) DropStrayClock() {
	if s.Chosen[Clock].Rank >= GuessRank && s.Chosen[Time].Rank < GuessRank {
		s.Chosen[Clock] = Choice{}
	}
}

// offerType chooses between two types. The loser is kept as a mark, because it may be the one that says "delete".
func (s *Selection) offerType(c Choice) {
	s.Unstable = true
	for _, rival := range []*Choice{&c, &s.Chosen[Type]} {
		// Segment calls every event a "track", and names it in another member.
		if text := document.Unwrap(rival.Value).Text(); len(text) == 0 || string(text) == "track" {
			rival.Rank += UnfitRank
		}
	}
	loser := s.contest(c)
	loser.Field = Status
	s.addMark(loser)
}

// MostMarks bounds the work on an event, which is rejected once it has so many.
const MostMarks = 64

func (s *Selection) addMark(c Choice) {
	if len(s.Marks) < MostMarks {
		s.Marks = append(s.Marks, c)
	}
}

// Ties reports whether a loser has as good a claim to its field as the holder.
func (s *Selection) Ties(loser Choice) bool {
	holder := s.Chosen[loser.Field]
	switch {
	case loser.Rank >= LastResortRank || holder.Rank < 0:
		return false
	case loser.Field == Rating && holder.Rank > 0:
		return true // score, stars and weight are too vague to be ranked
	}
	// Only these fields can tie. A tie of any other would refuse input that a released version accepts.
	mayTie := loser.Field <= Op || loser.Field == Title || loser.Field == Categories
	return mayTie && loser.Rank == holder.Rank
}

// Conflict returns a loser that ties with the holder of its field, and has another value.
func (s *Selection) Conflict() (loser Choice, found bool) {
	at := slices.IndexFunc(s.Losers, func(c Choice) bool {
		holder := s.Chosen[c.Field].Value
		return s.Ties(c) && !c.Field.DescribesItem() && !bytes.Equal(document.Unwrap(c.Value).Text(), document.Unwrap(holder).Text())
	})
	if at < 0 {
		return Choice{}, false
	}
	return s.Losers[at], true
}

// FieldOf returns the field that a value was chosen for, or None.
func (s *Selection) FieldOf(value document.Value) Field {
	for f := range s.Chosen {
		if s.Chosen[f].Value.Is(value) {
			return Field(f)
		}
	}
	for _, mark := range s.Marks {
		if mark.Value.Is(value) {
			return mark.Field
		}
	}
	return None
}

// holdsTime reports whether a member has the type of a time, or looks like one.
func holdsTime(c Choice) bool {
	value := document.Unwrap(c.Value)
	_, _, isInstant := document.InstantOf(value)
	return isInstant || scalar.LooksLikeTime(value.Text(), c.Date)
}
