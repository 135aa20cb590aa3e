package rule

import (
	"time"

	"fancl/internal/support/exact"
)

// instant is the value of now, or of a sum with it, in Unix seconds. It is a number, but can also be compared with a date in text.
type instant float64

// numberOf returns any kind of number as a float.
func numberOf(value any) (float64, bool) {
	seconds, ok := value.(instant)
	if ok {
		return float64(seconds), true
	}
	return exact.Float(value)
}

// secondsOf returns a time in Unix seconds. It takes a date in text, or a number of seconds or milliseconds.
func secondsOf(value any) (float64, bool) {
	const firstMilliseconds = 1e11 // as seconds, this is past the year 5000
	text, isText := value.(string)
	if isText {
		t, ok := parseDate(text)
		return float64(t.Unix()), ok
	}
	number, ok := numberOf(value)
	if number >= firstMilliseconds {
		number /= 1000
	}
	return number, ok
}

// parseDate reads 2026-03-01, with or without a time of day. One that names no zone is in UTC.
func parseDate(text string) (t time.Time, ok bool) {
	const dateBytes = len(time.DateOnly)
	if len(text) < dateBytes || text[4] != '-' {
		return t, false
	}
	if len(text) > dateBytes && text[dateBytes] == ' ' {
		text = text[:dateBytes] + "T" + text[dateBytes+1:]
	}
	layouts := []string{time.RFC3339, "2006-01-02T15:04:05"}
	if len(text) == dateBytes {
		layouts = []string{time.DateOnly}
	}
	for _, layout := range layouts {
		parsed, err := time.Parse(layout, text)
		if err == nil {
			return parsed, true
		}
	}
	return t, false
}

// eitherIsInstant reports whether two values are to be read as times.
func eitherIsInstant(a, b any) bool {
	_, aIs := a.(instant)
	_, bIs := b.(instant)
	return aIs || bIs
}

// shifting is + or -. With an instant it gives an instant, so that now - 3600 can still be compared with a date.
func shifting(compute func(a, b float64) float64) operator {
	op := arithmetic(compute)
	onNumbers := op.apply
	op.apply = func(a, b any) any {
		result := onNumbers(a, b)
		seconds, ok := result.(float64)
		if ok && eitherIsInstant(a, b) {
			return instant(seconds)
		}
		return result
	}
	return op
}

// daysSince is negative for a time that is yet to come.
func daysSince(value, now any) any {
	const secondsPerDay = 86400
	then, thenOK := secondsOf(value)
	seconds, nowOK := numberOf(now)
	if !thenOK || !nowOK {
		return nil
	}
	return (seconds - then) / secondsPerDay
}
