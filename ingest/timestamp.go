package ingest

import (
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// timeParser reads timestamps. One with no zone is in the zone of the options.
type timeParser struct {
	// Options.TimeFormat sets these.
	ignore  bool
	unit    time.Duration // of a number; 0 to go by its size
	excel   bool          // a number is a spreadsheet's count of days since 1899
	days    bool          // a number counts days since 1970
	pattern string        // as a layout of package time

	zone      *time.Location // nil for UTC
	keepsZero bool           // the start of 1970 is a time, and no mark for none

	order       dayOrder
	learnsOrder bool           // one source wrote all the dates, so one of them can settle order
	namedDate   bool           // the column is named as holding dates
	lastLayout  string         // that fitted, and so is tried first
	lastZone    *time.Location // that a time named
	limit       int64          // FutureLimit, renewed when a time reaches it
}

// ofRecord returns a record's own time in Unix nanoseconds, or NoTime.
func (p *timeParser) ofRecord(r *record) (int64, *Fault) {
	text := r.values[timeField]
	clock := r.values[clockField]
	switch {
	case p.ignore:
		return NoTime, nil
	case r.hasInstant:
		return p.nanos(p.atClock(r.instant, clock))
	case len(text) == 0 && isClock(clock):
		return 0, faultIn(clock, "the timestamp is a time of day with no date: add one, "+
			"or set --time-format (time_format) to ignore")
	case len(text) == 0:
		return NoTime, nil
	case isClock(clock) && lacksClock(text):
		text = slices.Concat(text, []byte{' '}, clock)
	}
	p.namedDate = r.namedDate
	return p.parse(text)
}

// parse returns a timestamp in Unix nanoseconds, or NoTime for a zero.
func (p *timeParser) parse(text []byte) (int64, *Fault) {
	if nanos, ok := p.parseUsual(text, p.namedDate); ok {
		return nanos, nil
	}
	t, fault := p.parseText(strings.TrimSpace(string(text)))
	var nanos int64
	if fault == nil {
		nanos, fault = p.nanos(t)
	}
	if fault != nil {
		fault.Value = string(text)
	}
	return nanos, fault
}

// nanos returns NoTime for what programs write when they have none: the start of 1970, or of the year 1.
func (p *timeParser) nanos(t time.Time) (int64, *Fault) {
	_, offset := t.Zone()
	isEpoch := t.Nanosecond() == 0 && (t.Unix() == 0 || t.Unix()+int64(offset) == 0)
	if isEpoch && !p.keepsZero || t.Unix() < 0 && t.Year() == 1 && t.YearDay() == 1 {
		return NoTime, nil
	}
	return t.UnixNano(), p.checkRange(t.Unix())
}

const futureReason = "the timestamp lies over a day in the future, where it would outrank later ratings: " +
	"correct it, or set --time-format (time_format) to its real form, or to ignore"

func (p *timeParser) checkRange(seconds int64) *Fault {
	const earliest = math.MinInt64/1_000_000_000 + 1
	if seconds >= p.limit/1e9 {
		p.limit = FutureLimit()
	}
	switch {
	case seconds >= p.limit/1e9:
		return &Fault{Reason: futureReason}
	case seconds < earliest:
		return faultf("the timestamp lies before the year 1678: " +
			"correct it, or set --time-format (time_format) to ignore")
	}
	return nil
}

// parseUsual is the fast path for a whole Unix time, or one in RFC 3339, that is known to be in range.
func (p *timeParser) parseUsual(text []byte, namedDate bool) (nanos int64, ok bool) {
	const mostDigits = 19
	mayBeDate := len(text) == len("20060102") || len(text) <= len("45000") && namedDate
	if mayBeDate || p.pattern != "" || p.excel || p.days || p.ignore {
		return 0, false
	}
	if len(text) > mostDigits {
		var t time.Time
		if text[len("2006-01-02")] != 'T' || text[len(text)-1] != 'Z' || t.UnmarshalText(text) != nil {
			return 0, false
		}
		return p.usualInstant(t)
	}
	whole, ok := parseDigits(text)
	if !ok {
		return 0, false
	}
	overflow, product := bits.Mul64(whole, uint64(p.unitOf(int64(whole))))
	return int64(product), overflow == 0 && whole <= math.MaxInt64 && product > 0 && product < uint64(p.limit)
}

// usualInstant is the fast path for a time that is known to be in range, and no mark for none.
func (p *timeParser) usualInstant(t time.Time) (nanos int64, ok bool) {
	const day = 24 * 60 * 60
	seconds := t.Unix()
	return t.UnixNano(), seconds > day && seconds < p.limit/1e9 && !p.ignore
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
	dotNetDate    = regexp.MustCompile(`^/Date\((\d+)([+-]\d{4})?\)/$`)
	nonDigit      = regexp.MustCompile(`\D`)
)

// parseText reads a timestamp in any form.
func (p *timeParser) parseText(text string) (time.Time, *Fault) {
	if p.pattern != "" {
		if t, err := time.ParseInLocation(p.pattern, text, p.location()); err == nil {
			return t, nil
		}
	}
	if len(text) >= len("2006-01-02T15:04:05Z") && text[10] == 'T' {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return t, nil
		}
	}
	if strings.HasPrefix(text, "0000-00-00") { // MySQL's date for none
		return time.Time{}, nil
	}
	if millis := dotNetDate.FindStringSubmatch(text); millis != nil {
		text = millis[1]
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

const secondsPerDay = 24 * 3600

// resolveDayCount takes a number that was read as Unix seconds. Spreadsheets and
// databases count days instead, and their recent dates fall on the first day of 1970.
func (p *timeParser) resolveDayCount(t time.Time) (time.Time, *Fault) {
	const days1980, excel1970, excel2064 = 3652, 25569, 60000
	days := float64(t.Unix()) + float64(t.Nanosecond())/1e9
	fromDays := func(days float64) time.Time {
		const farthest = 1e7 // out of range, and yet no overflow
		seconds := math.Round(min(max(days, -farthest), farthest) * secondsPerDay)
		return p.inZone(time.Unix(int64(seconds), 0).UTC())
	}
	switch {
	case days == 0 || p.unit != 0:
	case p.excel:
		return fromDays(days - excel1970), nil
	case p.days:
		return fromDays(days), nil
	case days > excel1970 && days < excel2064 && (p.namedDate || t.Nanosecond() > 0):
		return t, fatalFault("the timestamp may be a spreadsheet's count of days or Unix seconds: " +
			"set --time-format (time_format) to excel or unix")
	case days > days1980 && days <= excel1970 && p.namedDate:
		return t, faultf("the timestamp may be a count of days since 1970, as Debezium writes a date, " +
			"or Unix seconds: set --time-format (time_format) to days or unix")
	}
	return t.UTC(), nil
}
