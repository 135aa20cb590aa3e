package ingest

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// dayOrder says how to read 03/04/2021.
type dayOrder int

const (
	unknownOrder dayOrder = iota
	dayFirst
	monthFirst
)

const unknownOrderReason = "nothing settles whether the day or the month comes first: " +
	"set --time-format (time_format) to dmy or mdy"

// dateLayouts cannot be misread.
var dateLayouts = []string{
	"2006-1-2", "2006/1/2", "2006.1.2", "2 Jan 2006", "2-Jan-2006", "2 January 2006",
	"Jan 2, 2006", "January 2, 2006", "Mon, 2 Jan 2006", "2.1.2006",
}

// timeOfDayLayouts may follow a date. Go's parser takes a fraction after any seconds.
var timeOfDayLayouts = []string{
	"", " 15:04", " 15:04:05", " 15:04:05Z07:00", " 15:04:05Z0700", " 15:04:05Z07",
	" 15:04:05 Z07:00", " 15:04:05 Z0700", " 15:04Z07:00", " 3:04 PM", " 3:04:05 PM",
}

var (
	yearLastDate    = regexp.MustCompile(`^(\d\d?)[/-](\d\d?)[/-](\d{4})\b`)
	beforeTimeOfDay = regexp.MustCompile(`(\d)(?:[Tt]|, +| {2,})(\d\d?:)`)
)

// parseDate reads a written date, with or without a time of day.
func (p *timeParser) parseDate(text string) (time.Time, *Fault) {
	text, fault := p.normalizeDate(text)
	if fault != nil {
		return time.Time{}, fault
	}
	if p.lastLayout != "" {
		if t, err := time.Parse(p.lastLayout, text); err == nil {
			return t, nil
		}
	}
	for _, date := range dateLayouts {
		for _, timeOfDay := range timeOfDayLayouts {
			t, err := time.Parse(date+timeOfDay, text)
			if err != nil {
				continue
			}
			if p.pattern == "" {
				p.lastLayout = date + timeOfDay
			}
			return t, nil
		}
	}
	return time.Time{}, faultf("the timestamp is in no known form: use RFC 3339 or Unix time, " +
		"or set --time-format (time_format) to a pattern such as DD/MM/YY")
}

// normalizeDate rewrites the many spellings of a date into those of the layouts.
func (p *timeParser) normalizeDate(text string) (string, *Fault) {
	text = strings.ToUpper(text)
	text = strings.TrimSuffix(text, " UTC")
	text = strings.TrimSuffix(text, " GMT")
	text = beforeTimeOfDay.ReplaceAllString(text, "$1 $2")
	date := yearLastDate.FindStringSubmatch(text)
	if date == nil {
		return text, nil
	}
	month, day, fault := p.monthAndDay(date[1], date[2])
	return date[3] + "-" + month + "-" + day + text[len(date[0]):], fault
}

// monthAndDay tells the first two numbers of a date such as 03/04/2021 apart.
func (p *timeParser) monthAndDay(first, second string) (month, day string, fault *Fault) {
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
		return "", "", fatalFault(unknownOrderReason)
	}
	if p.order != unknownOrder && order != p.order {
		fault = faultf("the day and the month are in another order than elsewhere: " +
			"correct the file, or set --time-format (time_format) to dmy or mdy")
		fault.fatal = p.learnsOrder
		return "", "", fault
	}
	if p.learnsOrder {
		p.order = order
	}
	if order == dayFirst {
		return second, first, nil
	}
	return first, second, nil
}
