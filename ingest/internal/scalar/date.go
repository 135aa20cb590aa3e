package scalar

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"time"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
)

// dayOrder says how to read 03/04/2021.
type dayOrder int

const (
	unknownOrder dayOrder = iota
	dayFirst
	monthFirst
)

// UnknownOrderReason is the reason of the fault in a date such as 03/04/2021, which a later date may settle.
const UnknownOrderReason = "nothing settles whether the day or the month comes first: " +
	"set --time-format (time_format) to dmy or mdy"

// LearnOrder lets one date settle the order for all. That is right for a file, which one program wrote, but not for a topic.
func (p *TimeParser) LearnOrder() { p.learnsOrder = p.order == unknownOrder }

// DayOrder returns "day first", "month first", or "" while the order is not known.
func (p *TimeParser) DayOrder() string {
	return [...]string{dayFirst: "day first", monthFirst: "month first"}[p.order]
}

// dateLayouts are the forms of a date that have only one meaning.
var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006.1.2", "2 Jan 2006", "2-Jan-2006", "2 January 2006",
	"Jan 2, 2006", "January 2, 2006", "Mon, 2 Jan 2006", "2.1.2006",
	"Jan 2 2006", "Mon Jan 2 2006", "Monday, January 2, 2006", "2/Jan/2006", "20060102",
}

// timeOfDayLayouts may follow a date. Go's parser takes a fraction after any seconds.
var timeOfDayLayouts = []string{
	"", " 15:04", " 15:04:05", " 15:04:05Z07:00", " 15:04:05Z0700", " 15:04:05Z07",
	" 15:04:05 Z07:00", " 15:04:05 Z0700", " 15:04Z07:00", " 3:04 PM", " 3:04:05 PM",
	" 3:04PM", " 3:04:05PM", " 15:04 Z0700", " 15:04:05 Z07", " 3:04:05 PM Z0700", " 3:04:05 PM Z07:00",
	" 3:04 PM Z0700", " 150405", " 150405Z0700",
}

var (
	yearLastDate    = regexp.MustCompile(`^(\d\d?)[/-](\d\d?)[/-](\d{4})\b`)
	beforeTimeOfDay = regexp.MustCompile(`(\d)(?:T|, +| {2,}| AT )(\d\d?:|\d{6})`)
	// yearAfterTime is as Java's Date and the date command write: Fri Jan 05 10:00:30 UTC 2024.
	yearAfterTime = regexp.MustCompile(`^([A-Z]{3} [A-Z]{3}) +(\d\d?) (\d\d:.*) (\d{4})$`)
	// accessLogDate is as web servers write: 05/Jan/2024:10:00:30 +0100.
	accessLogDate = regexp.MustCompile(`^\[?(\d\d/[A-Z]{3}/\d{4}):([^\]]*)\]?$`)
	oddBlanks     = strings.NewReplacer("\u00a0", " ", "\u202f", " ")
)

// parseDate reads a written date, with or without a time of day.
func (p *TimeParser) parseDate(text string) (time.Time, *reject.Fault) {
	if p.lastLayout != "" { // most files need no rewriting
		if t, err := time.ParseInLocation(p.lastLayout, text, p.location()); err == nil {
			return t, nil
		}
	}
	text, zone, fault := p.normalizeDate(text)
	if fault != nil {
		return time.Time{}, fault
	}
	t, ok := p.tryLayouts(text, zone.location)
	if !ok {
		return t, reject.Faultf("the timestamp is in no known form: use RFC 3339 or Unix time, " +
			"or set --time-format (time_format) to a pattern such as DD/MM/YY")
	}
	return zone.resolve(t)
}

func (p *TimeParser) tryLayouts(text string, location *time.Location) (t time.Time, ok bool) {
	if t, err := time.ParseInLocation(p.lastLayout, text, location); err == nil && p.lastLayout != "" {
		return t, true
	}
	for _, date := range dateLayouts {
		for _, timeOfDay := range timeOfDayLayouts {
			t, err := time.ParseInLocation(date+timeOfDay, text, location)
			if err != nil {
				continue
			}
			if p.pattern == "" {
				p.lastLayout = date + timeOfDay
			}
			return t, true
		}
	}
	return t, false
}

// normalizeDate rewrites the many spellings of a date into those of the layouts.
func (p *TimeParser) normalizeDate(text string) (string, namedZone, *reject.Fault) {
	text, location := p.cutLocation(oddBlanks.Replace(text))
	text = strings.ToUpper(text)
	text = yearAfterTime.ReplaceAllString(text, "$1 $2 $4 $3")
	text = accessLogDate.ReplaceAllString(text, "$1 $2")
	text = beforeTimeOfDay.ReplaceAllString(text, "$1 $2")
	text, zone := cutAbbreviation(text, location)
	date := yearLastDate.FindStringSubmatch(text)
	if date == nil {
		return text, zone, nil
	}
	month, day, fault := p.monthAndDay(date[1], date[2])
	return date[3] + "-" + month + "-" + day + text[len(date[0]):], zone, fault
}

// monthAndDay tells the first two numbers of a date such as 03/04/2021 apart.
func (p *TimeParser) monthAndDay(first, second string) (month, day string, fault *reject.Fault) {
	a, _ := strconv.Atoi(first)
	b, _ := strconv.Atoi(second)
	order := p.order
	switch {
	case a > 12 && a <= 31 && b <= 12:
		order = dayFirst
	case b > 12 && b <= 31 && a <= 12:
		order = monthFirst
	case a == b || a > 12 || b > 12: // the order does not matter, or it is no date
		return first, second, nil
	}
	if order == unknownOrder {
		return "", "", reject.Fatal(UnknownOrderReason)
	}
	if p.order != unknownOrder && order != p.order {
		const reason = "the day and the month are in another order than elsewhere: " +
			"correct the file, or set --time-format (time_format) to dmy or mdy"
		if p.learnsOrder {
			return "", "", reject.Fatal(reason)
		}
		return "", "", reject.Faultf(reason)
	}
	if p.learnsOrder {
		p.order = order
	}
	if order == dayFirst {
		return second, first, nil
	}
	return first, second, nil
}

var (
	clockText   = regexp.MustCompile(`^\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?$`)
	writtenDate = regexp.MustCompile(`^\[?(\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d|` +
		`\d\d?[-/ ][A-Za-z]{3,9}[-/ ]\d\d|` +
		`([A-Za-z]{3,9},? +){1,2}\d\d?,? .*\d{4}|/Date\(|\d{8}T\d{6})`)
)

// IsClock reports whether text is a time of day alone.
func IsClock(text []byte) bool {
	return len(text) >= len("1:00") && (text[1] == ':' || text[2] == ':') && clockText.Match(text)
}

// LacksClock reports whether text is a date alone.
func LacksClock(text []byte) bool {
	return bytes.IndexByte(text, ':') < 0 && (IsWrittenDate(text) || IsCompactDate(string(text)))
}

// IsWrittenDate reports whether text starts with a date that is more than a number.
func IsWrittenDate(text []byte) bool {
	if len(text) >= len("2006-01-02") && text[4] == '-' && text[7] == '-' && scan.DigitsEnd(text, 0) == 4 {
		return true
	}
	return len(text) >= len("1/2/06") && scan.DigitsEnd(text, 0) < len(text) && writtenDate.Match(text)
}

// LooksLikeTime reports whether text is a written date, or a Unix time since 1989 in any unit.
// Under the name of a date it may also be one such as 20240105, or a count of days.
func LooksLikeTime(text []byte, namedDate bool) bool {
	digits := scan.DigitsEnd(text, 0)
	if digits == 0 || digits < len(text) && text[digits] != '.' || digits < len("10000") {
		return IsWrittenDate(text)
	}
	switch digits {
	case 9, 12:
		return text[0] >= '6'
	case 10, 13, 16, 19:
		return text[0] <= '2'
	case len("20060102"):
		return namedDate && IsCompactDate(string(text))
	}
	return namedDate && digits == len("19800") && text[0] <= '5'
}
