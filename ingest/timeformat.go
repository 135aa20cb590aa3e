package ingest

import (
	"fmt"
	"strings"
	"time"
)

var unixUnits = map[string]time.Duration{
	"unix":    time.Second,
	"unix-ms": time.Millisecond,
	"unix-us": time.Microsecond,
	"unix-ns": time.Nanosecond,
}

// setFormat applies Options.TimeFormat.
func (p *timeParser) setFormat(format string) error {
	switch name := strings.ToLower(format); name {
	case "":
	case "ignore":
		p.ignore = true
	case "excel":
		p.excel = true
	case "days", "unix-days":
		p.days = true
	case "dmy":
		p.order = dayFirst
	case "mdy":
		p.order = monthFirst
	case "unix", "unix-ms", "unix-us", "unix-ns":
		p.unit = unixUnits[name]
	default:
		return p.setPattern(format)
	}
	return nil
}

// patternToLayout translates strftime's and Java's patterns into Go's layouts.
var patternToLayout = strings.NewReplacer(
	"%Y", "2006", "%y", "06", "%m", "01", "%d", "02", "%b", "Jan", "%B", "January",
	"%H", "15", "%I", "03", "%M", "04", "%S", "05", "%p", "PM", "%z", "Z0700",
	"YYYY", "2006", "yyyy", "2006", "YY", "06", "yy", "06",
	"MMM", "Jan", ":MM", ":04", "HHMM", "1504", "MM", "01", "DD", "02", "dd", "02",
	"HH", "15", "hh", "15", "mm", "04", "ss", "05", "SS", "05",
)

func (p *timeParser) setPattern(pattern string) error {
	if !strings.ContainsAny(pattern, "%M") { // dd/mm/yyyy means months
		pattern = strings.Replace(pattern, "mm", "MM", 1)
		pattern = strings.Replace(pattern, ":MM", ":mm", 1)
	}
	p.pattern = patternToLayout.Replace(pattern)
	sample := time.Date(2021, 11, 25, 0, 0, 0, 0, time.UTC)
	written := sample.Format(p.pattern)
	back, err := time.Parse(p.pattern, written)
	if err != nil || !back.Equal(sample) {
		return fmt.Errorf("the time format %q has no year, month and day: use dmy, mdy, unix, unix-ms, "+
			"unix-us, unix-ns, days, excel, ignore, or a pattern such as DD/MM/YYYY HH:mm", pattern)
	}
	p.lastLayout = p.pattern
	p.order = monthFirst
	if strings.Index(written, "25") < strings.Index(written, "11") {
		p.order = dayFirst
	}
	return nil
}
