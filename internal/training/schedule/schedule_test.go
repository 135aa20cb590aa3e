package schedule

import (
	"fmt"
	"slices"
	"testing"
	"time"
	_ "time/tzdata"
)

func mustParse(t *testing.T, line string) Schedule {
	t.Helper()
	s, err := Parse(line)
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return s
}

func TestNextTimes(t *testing.T) {
	const berlin = "CRON_TZ=Europe/Berlin "
	for _, c := range []struct {
		name, line string
		times      []string // in 2026 and UTC: a start, and the runs that follow it
	}{
		{"day or weekday", "0 3 1,15 * 0", []string{"04-01 04:00", "04-05 03:00", "04-12 03:00", "04-15 03:00"}},
		{"day or weekday in a zone", berlin + "0 3 2 * SUN", []string{"04-01 04:00", "04-02 01:00", "04-05 01:00"}},
		{"weekday alone", "0 3 * * 0", []string{"04-01 00:00", "04-05 03:00", "04-12 03:00"}},
		{"day alone", "0 3 15 * *", []string{"04-01 00:00", "04-15 03:00", "05-15 03:00"}},
		{"a step from a star needs both", "0 3 */2 * 0", []string{"04-01 00:00", "04-05 03:00", "04-19 03:00"}},
		{"clocks go back", berlin + "30 2 * * *", []string{"10-25 00:00", "10-25 00:30", "10-26 01:30"}},
		{"a start in the repeated hour", berlin + "30 2 * * *", []string{"10-25 01:10", "10-26 01:30"}},
		{"clocks go forward", berlin + "30 2 * * *", []string{"03-28 12:00", "03-29 01:00", "03-30 00:30"}},
		{"hourly as clocks go back", berlin + "@hourly", []string{"10-24 23:30", "10-25 00:00", "10-25 01:00"}},
		{"elapsed time", "@every 90m", []string{"10-25 00:00", "10-25 01:30"}},
	} {
		const layout = "01-02 15:04"
		s := mustParse(t, c.line)
		at, _ := time.Parse("2006-"+layout, "2026-"+c.times[0])
		got := []string{c.times[0]}
		for range c.times[1:] {
			at = s.Next(at)
			got = append(got, at.Format(layout))
		}
		if !slices.Equal(got, c.times) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.times)
		}
	}
}

// The zones change their clocks at night, at midnight, and by half an hour.
func TestADailyLineRunsOnceOnEveryDayOfTheYear(t *testing.T) {
	for _, name := range []string{"Europe/Berlin", "America/New_York", "America/Havana", "Australia/Lord_Howe"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		for minutes := 0; minutes < 4*60; minutes += 15 {
			line := fmt.Sprintf("%d %d * * *", minutes%60, minutes/60)
			s := mustParse(t, line)
			at := time.Date(2025, 12, 31, 12, 0, 0, 0, zone)
			for day := 1; day <= 365; day++ {
				at = s.Next(at)
				if at.YearDay() != day {
					t.Fatalf("%q in %s: run %d is at %v", line, name, day, at)
				}
			}
		}
	}
}

func TestLinesThatCannotRunAreRefused(t *testing.T) {
	for _, line := range []string{"", "nightly", "0 3 30 2 *", "0 25 * * *", "CRON_TZ=Nowhere 0 3 * * *"} {
		if _, err := Parse(line); err == nil {
			t.Errorf("%q was taken", line)
		}
	}
}
