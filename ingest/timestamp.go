package ingest

import (
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// timeParser reads timestamps. One with no zone is in UTC.
type timeParser struct {
	// Options.TimeFormat sets these.
	ignore  bool
	unit    time.Duration // of a number; 0 to go by its size
	excel   bool          // a number is a spreadsheet's count of days since 1899
	pattern string        // as a layout of package time

	order       dayOrder
	learnsOrder bool   // one source wrote all the dates, so one of them can settle order
	namedDate   bool   // the column is named as holding dates
	lastLayout  string // that fitted, and so is tried first
	limit       int64  // FutureLimit, renewed when a time reaches it
}

var unixUnits = map[string]time.Duration{
	"unix":    time.Second,
	"unix-ms": time.Millisecond,
	"unix-us": time.Microsecond,
	"unix-ns": time.Nanosecond,
}

func (p *timeParser) setFormat(format string) error {
	switch name := strings.ToLower(format); name {
	case "":
	case "ignore":
		p.ignore = true
	case "excel":
		p.excel = true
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
		return fmt.Errorf("the time format %q has no year, month and day: use dmy, mdy, unix, unix-ms, unix-us, unix-ns, "+
			"excel, ignore, or a pattern such as DD/MM/YYYY HH:mm", pattern)
	}
	p.lastLayout = p.pattern
	p.order = monthFirst
	if strings.Index(written, "25") < strings.Index(written, "11") {
		p.order = dayFirst
	}
	return nil
}

// parse returns a timestamp in Unix nanoseconds.
func (p *timeParser) parse(text []byte) (int64, *Fault) {
	if nanos, ok := p.parseWholeNumber(text); ok && nanos < p.limit {
		return nanos, nil
	}
	t, fault := p.parseText(strings.TrimSpace(string(text)))
	if fault == nil {
		fault = p.checkRange(t.Unix())
	}
	if fault != nil {
		fault.Value = string(text)
		return 0, fault
	}
	return t.UnixNano(), nil
}

func (p *timeParser) checkRange(seconds int64) *Fault {
	const earliest = math.MinInt64/1_000_000_000 + 1
	if seconds >= p.limit/1e9 {
		p.limit = FutureLimit()
	}
	switch {
	case seconds >= p.limit/1e9:
		return faultf("the timestamp lies over a day in the future, where it would outrank later ratings: " +
			"correct it, or set --time-format (time_format) to its real form, or to ignore")
	case seconds < earliest:
		return faultf("the timestamp lies before the year 1678: correct it, or set --time-format (time_format) to ignore")
	}
	return nil
}

// parseWholeNumber is the fast path for the usual Unix time.
func (p *timeParser) parseWholeNumber(text []byte) (nanos int64, ok bool) {
	const mostDigits = 19
	mayBeDate := len(text) == len("20060102") || len(text) == len("45000") && p.namedDate
	if len(text) > mostDigits || mayBeDate || p.pattern != "" || p.excel {
		return 0, false
	}
	var whole uint64
	for len(text) >= 8 && markNonDigits(wordAt(text, 0)) == 0 {
		whole = 1e8*whole + eightDigits(wordAt(text, 0))
		text = text[8:]
	}
	for _, c := range text {
		if !isDigit(c) {
			return 0, false
		}
		whole = 10*whole + uint64(c-'0')
	}
	overflow, product := bits.Mul64(whole, uint64(p.unitOf(int64(whole))))
	return int64(product), overflow == 0 && whole <= math.MaxInt64 && product <= math.MaxInt64
}

// unitOf takes the unit that puts a time between 1973 and the year 5000, or else seconds.
func (p *timeParser) unitOf(size int64) time.Duration {
	switch {
	case p.unit != 0:
		return p.unit
	case size < 1e11:
		return time.Second
	case size < 1e14:
		return time.Millisecond
	case size < 1e17:
		return time.Microsecond
	}
	return time.Nanosecond
}

var (
	groupedDigits = regexp.MustCompile(`^\d{1,3}([,.\pZ]\d{3}){2,}$`) // such as 1,611,903,660
	nonDigit      = regexp.MustCompile(`\D`)
)

// parseText reads a timestamp in any form.
func (p *timeParser) parseText(text string) (time.Time, *Fault) {
	if p.pattern != "" {
		if t, err := time.Parse(p.pattern, text); err == nil {
			return t, nil
		}
	}
	if len(text) >= len("2006-01-02T15:04:05Z") && text[10] == 'T' {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return t, nil
		}
	}
	if p.unit == 0 && isCompactDate(text) {
		return time.Time{}, fatalFault("the timestamp may be a date or Unix seconds: " +
			"set --time-format (time_format) to YYYYMMDD or unix")
	}
	if groupedDigits.MatchString(text) {
		text = nonDigit.ReplaceAllString(text, "")
	}
	if t, ok := p.parseUnix(text); ok {
		return p.resolveDayCount(t)
	}
	return p.parseDate(text)
}

func isCompactDate(text string) bool {
	if len(text) != len("20060102") {
		return false
	}
	t, err := time.Parse("20060102", text)
	return err == nil && t.Year() >= 1900 && t.Year() < 2100
}

// parseUnix reads a Unix time that may have a sign, a fraction or an exponent.
func (p *timeParser) parseUnix(text string) (t time.Time, ok bool) {
	text = strings.Replace(text, ",", ".", 1)
	if strings.ContainsAny(text, "eE") {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return t, false
		}
		text = strconv.FormatFloat(value, 'f', -1, 64)
	}
	digits, fraction, _ := strings.Cut(text, ".")
	if strings.Trim(digits, "-0123456789") != "" || strings.Trim(fraction, "0123456789") != "" {
		return t, false
	}
	whole, err := strconv.ParseInt(digits, 10, 64)
	billionths, _ := strconv.ParseInt((fraction + "000000000")[:9], 10, 64)
	if strings.HasPrefix(digits, "-") {
		billionths = -billionths
	}
	return p.unixTime(whole, billionths), err == nil
}

// unixTime returns the time of so many units, and billionths of one, since 1970.
func (p *timeParser) unixTime(whole, billionths int64) time.Time {
	const farthest = 1e12 // seconds; out of range, and yet no overflow
	switch p.unitOf(max(whole, -whole)) {
	case time.Second:
		return time.Unix(min(max(whole, -farthest), farthest), billionths)
	case time.Millisecond:
		return time.UnixMilli(whole).Add(time.Duration(billionths / 1e3))
	case time.Microsecond:
		return time.UnixMicro(whole).Add(time.Duration(billionths / 1e6))
	}
	return time.Unix(0, whole)
}

// resolveDayCount takes a number that was read as Unix seconds. Spreadsheets count
// days instead, and their recent dates fall on the first day of 1970.
func (p *timeParser) resolveDayCount(t time.Time) (time.Time, *Fault) {
	const excel1970, excel2064, secondsPerDay = 25569, 60000, 24 * 3600
	days := float64(t.Unix()) + float64(t.Nanosecond())/1e9
	if p.excel {
		return time.Unix(int64(math.Round((days-excel1970)*secondsPerDay)), 0), nil
	}
	if p.unit == 0 && days > excel1970 && days < excel2064 && (p.namedDate || t.Nanosecond() > 0) {
		return t, fatalFault("the timestamp may be a spreadsheet's count of days or Unix seconds: " +
			"set --time-format (time_format) to excel or unix")
	}
	return t, nil
}
