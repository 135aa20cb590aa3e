// Package schedule reads a cron line as crontab does. The cron library differs
// from crontab in two ways that this package mends: it wants both the day of the
// month and the weekday to match, and it runs twice on the night that clocks go back.
package schedule

import (
	"errors"
	"strings"
	"time"

	cron "github.com/netresearch/go-cron"
)

// Schedule gives the times of a cron line.
type Schedule interface {
	// Next returns the first time after the given one, or the zero time if there is none.
	// A line with no CRON_TZ is read in the given time's zone.
	Next(after time.Time) time.Time
}

// Parse reads five fields or a name such as @daily, either of which CRON_TZ=ZONE may precede.
func Parse(line string) (Schedule, error) {
	parsed, err := cron.ParseStandard(line)
	if err != nil {
		return nil, err
	}
	spec, hasFields := parsed.(*cron.SpecSchedule)
	if !hasFields {
		return parsed, nil // @every counts elapsed time
	}
	spec.DowOrDom = restrictsBothDayFields(line)
	if spec.Next(time.Now()).IsZero() {
		return nil, errors.New("that time never comes")
	}
	const everyHour = 1<<24 - 1
	if spec.Hour&everyHour == everyHour {
		return spec, nil // it goes on through an hour that is repeated
	}
	inUTC := *spec
	inUTC.Location = time.UTC
	return wallClock{readings: &inUTC, zone: spec.Location}, nil
}

// restrictsBothDayFields reports whether neither the day of the month nor the
// weekday starts with a star. crontab then runs when either of them matches.
func restrictsBothDayFields(line string) bool {
	fields := strings.Fields(line)
	if len(fields) < 5 {
		return false
	}
	day := fields[len(fields)-3]
	weekday := fields[len(fields)-1]
	return !strings.HasPrefix(day, "*") && !strings.HasPrefix(weekday, "*")
}

// wallClock runs once for each reading of the clock that its line names, also
// when daylight saving time repeats or skips that reading.
//
// A reading is held as a time in UTC, which has neither repeats nor gaps.
type wallClock struct {
	readings Schedule
	zone     *time.Location // time.Local if the line names none
}

func (w wallClock) Next(after time.Time) time.Time {
	zone := w.zone
	if zone == time.Local {
		zone = after.Location()
	}
	reading := after.UTC().Add(offset(after, zone))
	for {
		reading = w.readings.Next(reading)
		if reading.IsZero() {
			return time.Time{}
		}
		next := firstReached(reading, zone)
		if next.After(after) {
			return next.In(after.Location())
		}
	}
}

// firstReached returns the first moment at which the zone's clocks show the reading, or jump past it.
func firstReached(reading time.Time, zone *time.Location) time.Time {
	const day = 24 * time.Hour
	for _, near := range []time.Time{reading.Add(-day), reading.Add(day)} {
		moment := reading.Add(-offset(near, zone))
		if offset(moment, zone) == offset(near, zone) {
			return moment
		}
	}
	// The reading was skipped. By the old offset it falls just after the jump.
	afterJump := reading.Add(-offset(reading.Add(-day), zone))
	jump, _ := afterJump.In(zone).ZoneBounds()
	return jump
}

// offset returns how far the zone's clocks are ahead of UTC at a moment.
func offset(moment time.Time, zone *time.Location) time.Duration {
	_, seconds := moment.In(zone).Zone()
	return time.Duration(seconds) * time.Second
}
