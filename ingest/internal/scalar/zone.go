package scalar

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"fancl/ingest/internal/reject"
)

func (p *TimeParser) setZone(name string) error {
	if name == "" {
		return nil
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, name); err == nil {
			_, offset := t.Zone()
			p.zone = time.FixedZone(name, offset)
			return nil
		}
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" { // which would differ between a daemon and fancl import
		return fmt.Errorf("the time zone %.64q is not known: "+
			"use a name such as Europe/Berlin, or an offset such as +02:00", name)
	}
	p.zone = zone
	return nil
}

func (p *TimeParser) location() *time.Location {
	if p.zone == nil {
		return time.UTC
	}
	return p.zone
}

// InZone returns the instant at which the clocks of p's zone show the date and time of t.
func (p *TimeParser) InZone(t time.Time) time.Time { return sameClockIn(t, p.location()) }

func sameClockIn(t time.Time, zone *time.Location) time.Time {
	if t.Location() == zone {
		return t
	}
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), zone)
}

// atClock moves a date to a time of day, if there is one and the date has none.
func (p *TimeParser) atClock(date time.Time, clock []byte) time.Time {
	if !IsClock(clock) || date.Hour()+date.Minute()+date.Second() > 0 {
		return date
	}
	t, fault := p.parseDate(date.Format("2006-01-02 ") + string(clock))
	if fault != nil {
		return date
	}
	return t
}

var (
	// zoneName is as Java's ZonedDateTime and SQL end a time: [Europe/Paris].
	zoneName = regexp.MustCompile(`(?:\[([\w/+:-]+)\]| ([A-Z][a-z]+/[\w/+-]+))$`)
	// zoneComment is as JavaScript ends one: GMT+0100 (Central European Standard Time).
	zoneComment      = regexp.MustCompile(`(\d) \([^()]*\)$`)
	zoneAbbreviation = regexp.MustCompile(`^(.*:\d.*) ([A-Z]{3,4})$`)
	namedOffset      = regexp.MustCompile(` ?(?:GMT|UTC)([+-]\d)`)
	endsInOffset     = regexp.MustCompile(`:\d\d(\.\d+)? ?[+-]\d\d(:?\d\d)?$`)
)

// cutLocation takes the name of a place off a time, and returns its zone, or else p's.
func (p *TimeParser) cutLocation(text string) (string, *time.Location) {
	text = zoneComment.ReplaceAllString(text, "$1")
	match := zoneName.FindStringSubmatch(text)
	if match == nil {
		return text, p.location()
	}
	rest := strings.TrimSuffix(text, match[0])
	if endsInOffset.MatchString(rest) || strings.HasSuffix(rest, "Z") {
		return rest, time.UTC
	}
	name := match[1] + match[2]
	if p.lastZone == nil || p.lastZone.String() != name {
		zone, err := time.LoadLocation(name)
		if err != nil {
			return text, p.location() // and so it is in no known form
		}
		p.lastZone = zone
	}
	return rest, p.lastZone
}

// namedZone is what a time says of its zone, other than an offset.
type namedZone struct {
	location     *time.Location
	abbreviation string // such as CET; "" if it has none, or has an offset too
}

func cutAbbreviation(text string, location *time.Location) (string, namedZone) {
	text = namedOffset.ReplaceAllString(text, " $1")
	for _, name := range []string{" UTC", " GMT"} {
		if rest, found := strings.CutSuffix(text, name); found {
			return rest, namedZone{location: time.UTC}
		}
	}
	match := zoneAbbreviation.FindStringSubmatch(text)
	switch {
	case match == nil:
		return text, namedZone{location: location}
	case endsInOffset.MatchString(match[1]):
		return match[1], namedZone{location: location}
	}
	return match[1], namedZone{location: location, abbreviation: match[2]}
}

// zoneHours holds the abbreviations that have one meaning in common use. CST, IST and BST have several.
var zoneHours = map[string]int{
	"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9,
	"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}

// resolve takes a time that was read in z.location, and heeds its abbreviation.
func (z namedZone) resolve(t time.Time) (time.Time, *reject.Fault) {
	if name, _ := t.Zone(); z.abbreviation == "" || name == z.abbreviation {
		return t, nil
	}
	hours, known := zoneHours[z.abbreviation]
	if !known {
		return t, reject.Faultf("the timestamp's zone is an abbreviation with no sure meaning: " +
			"name the zone with --time-zone (time_zone)")
	}
	return sameClockIn(t, time.FixedZone(z.abbreviation, hours*3600)), nil
}
