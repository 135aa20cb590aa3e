// Package survey watches events as they are read, and reports what a person should check.
// Input that is misread seldom fails, but it often looks odd. A survey never changes an event.
package survey

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"fancl/internal/api"
	"fancl/store"
)

// These bound what a Survey keeps.
const (
	firstEvents = 5
	mostNames   = 100
	mostTypes   = 8
	nameBytes   = 64
)

// Survey is for one goroutine. A nil Survey notes nothing.
type Survey struct {
	implicit  bool
	now       int64
	keptTimes bool

	first   []json.RawMessage
	ratings Ratings
	times   times
	ids     ids

	mayBeRounded func(id []byte) bool // nil unless the input can tell

	skipped  int
	read     []string // the names of the members and columns that were used
	ignored  []string
	types    []string
	warnings []string
}

// times describes the times of the events.
type times struct {
	earliest, latest int64
	timed, untimed   int
	future, early    int // ahead of the clock, and in 1970
}

// New starts a survey of ratings, or of implicit feedback.
func New(implicit bool) *Survey {
	return &Survey{
		implicit: implicit,
		now:      time.Now().UnixNano(),
		times:    times{earliest: math.MaxInt64, latest: math.MinInt64},
	}
}

// TimesAreKept says that an event with no time gets the same one whenever it is read, as on a topic.
func (s *Survey) TimesAreKept() { s.keptTimes = true }

// SuspectIDs has the survey warn of an id for which mayBeRounded is true, as when a workbook holds it as a long number.
func (s *Survey) SuspectIDs(mayBeRounded func(id []byte) bool) {
	if s != nil {
		s.mayBeRounded = mayBeRounded
	}
}

// Checkpoint returns a function that forgets all that is noted from now on, for a reader that looks ahead.
func (s *Survey) Checkpoint() (restore func()) {
	if s == nil {
		return func() {}
	}
	saved := *s
	return func() { *s = saved }
}

// WantsExample reports whether AddExample would keep another event.
func (s *Survey) WantsExample() bool { return s != nil && len(s.first) < firstEvents }

// AddExample keeps one of the first events, in JSON.
func (s *Survey) AddExample(event []byte) { s.first = append(s.first, event) }

// AddEvent notes an event, and whether its time is its own.
func (s *Survey) AddEvent(e *store.Event, timed bool) {
	if e.Op == store.OpRate {
		s.ratings.Add(e.Rating)
	}
	s.ids.add(e.User)
	s.ids.addItem(e.Item)
	if s.mayBeRounded != nil && (s.mayBeRounded(e.User) || s.mayBeRounded(e.Item)) {
		s.Warn("some ids are numbers of over 15 digits, of which a spreadsheet keeps only 15: it has probably " +
			"rounded them, and made several into one; fill the column again from its source, as text")
	}
	switch {
	case timed:
		s.addTime(e.Time)
	case len(e.User) > 0: // an item's description needs no time
		s.times.untimed++
	}
}

func (s *Survey) addTime(nanos int64) {
	const (
		year      = int64(365 * 24 * time.Hour)
		clockSkew = int64(5 * time.Second)
	)
	t := &s.times
	t.timed++
	t.earliest = min(t.earliest, nanos)
	t.latest = max(t.latest, nanos)
	if nanos < year && nanos >= 0 {
		t.early++
	}
	if nanos > s.now+clockSkew {
		s.now = time.Now().UnixNano()
		if nanos > s.now+clockSkew {
			t.future++
		}
	}
}

// Skip counts a row that is neither an event nor a fault, such as one of an ignored type.
func (s *Survey) Skip() {
	if s != nil {
		s.skipped++
	}
}

// Read notes a member or a column that holds a field.
func (s *Survey) Read(name string) {
	if s != nil {
		s.read = addName(s.read, name, mostNames)
	}
}

// Ignore notes a member or a column that holds none.
func (s *Survey) Ignore(name string) {
	if s != nil {
		s.ignored = addName(s.ignored, name, mostNames)
	}
}

// AddType notes the type of an event, where no setting says what types mean.
func (s *Survey) AddType(name []byte) {
	if s != nil && len(s.types) < mostTypes {
		s.types = addName(s.types, string(name), mostTypes)
	}
}

// Warn adds a warning, unless it has been given.
func (s *Survey) Warn(warning string) {
	if s != nil && len(s.warnings) < mostNames && !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

func addName(names []string, name string, most int) []string {
	if len(name) > nameBytes {
		name = strings.ToValidUTF8(name[:nameBytes], "")
	}
	if len(names) == most || slices.Contains(names, name) {
		return names
	}
	return append(names, strings.Clone(name))
}

// Reading returns what has been seen.
func (s *Survey) Reading() api.Reading {
	reading := api.Reading{Skipped: s.skipped, First: s.first, Warnings: s.allWarnings()}
	for _, name := range s.ignored {
		if !slices.Contains(s.read, name) {
			reading.Ignored = append(reading.Ignored, name)
		}
	}
	if s.ratings.count > 0 {
		reading.Ratings = &api.RatingRange{Low: s.ratings.low, High: s.ratings.high}
	}
	if s.times.timed > 0 {
		reading.Times = &api.TimeSpan{
			From: time.Unix(0, s.times.earliest).UTC(),
			To:   time.Unix(0, s.times.latest).UTC(),
		}
	}
	return reading
}
