package scalar

import (
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/ingest/internal/reject"
)

// NoTime stands for the time of an event that has none.
const NoTime = math.MinInt64

// FutureLimit returns the latest time that an event may have now.
func FutureLimit() int64 { return time.Now().Add(24 * time.Hour).UnixNano() }

// TimeParser reads timestamps. One with no zone is in the zone of the options.
type TimeParser struct {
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
	lastLayout  string         // that fitted, and so is tried first
	lastZone    *time.Location // that a time named
	limit       int64          // FutureLimit, renewed when a time reaches it
}

// NewTimeParser takes the settings time_format and time_zone. With keepsZero, the start of 1970 is a time like any other.
func NewTimeParser(format, zone string, keepsZero bool) (*TimeParser, error) {
	p := &TimeParser{keepsZero: keepsZero}
	if err := p.setZone(zone); err != nil {
		return nil, err
	}
	return p, p.setFormat(format)
}

// Ignores reports whether the format says to leave all times unread.
func (p *TimeParser) Ignores() bool { return p.ignore }

// Parse returns a timestamp in Unix nanoseconds, or NoTime if it is empty or zero. The clock is a time of day from another
// column, and may be empty. NamedDate says that the column's name promises a date, so a small number may count days.
func (p *TimeParser) Parse(text, clock []byte, namedDate bool) (int64, *reject.Fault) {
	switch {
	case p.ignore:
		return NoTime, nil
	case len(text) == 0 && IsClock(clock):
		return 0, reject.Value(clock, "the timestamp is a time of day with no date: add one, or set --time-format (time_format) to ignore")
	case len(text) == 0:
		return NoTime, nil
	case len(clock) > 0 && IsClock(clock) && LacksClock(text):
		text = slices.Concat(text, []byte{' '}, clock)
	}
	if nanos, ok := p.parseUsual(text, namedDate); ok {
		return nanos, nil
	}
	t, fault := p.ParseText(strings.TrimSpace(string(text)), namedDate)
	var nanos int64
	if fault == nil {
		nanos, fault = p.nanos(t)
	}
	if fault != nil {
		fault.Value = string(text)
	}
	return nanos, fault
}

// OfInstant is like Parse for a time that a binary format has already decoded.
func (p *TimeParser) OfInstant(t time.Time, clock []byte) (int64, *reject.Fault) {
	if p.ignore {
		return NoTime, nil
	}
	if len(clock) > 0 {
		t = p.atClock(t, clock)
	}
	if p.isUsual(t) {
		return t.UnixNano(), nil
	}
	return p.nanos(t)
}

// nanos returns NoTime for what programs write when they have none: the start of 1970, or of the year 1.
func (p *TimeParser) nanos(t time.Time) (int64, *reject.Fault) {
	_, offset := t.Zone()
	isEpoch := t.Nanosecond() == 0 && (t.Unix() == 0 || t.Unix()+int64(offset) == 0)
	if isEpoch && !p.keepsZero || t.Unix() < 0 && t.Year() == 1 && t.YearDay() == 1 {
		return NoTime, nil
	}
	return t.UnixNano(), p.checkRange(t.Unix())
}

// FutureReason is the reason of the fault in a time beyond FutureLimit.
const FutureReason = "the timestamp lies over a day in the future, where it would outrank later ratings: " +
	"correct it, or set --time-format (time_format) to its real form, or to ignore"

func (p *TimeParser) checkRange(seconds int64) *reject.Fault {
	const earliest = math.MinInt64/1_000_000_000 + 1
	if seconds >= p.limit/1e9 {
		p.limit = FutureLimit()
	}
	switch {
	case seconds >= p.limit/1e9:
		return &reject.Fault{Reason: FutureReason}
	case seconds < earliest:
		return reject.Faultf("the timestamp lies before the year 1678: " +
			"correct it, or set --time-format (time_format) to ignore")
	}
	return nil
}

// parseUsual reads a whole Unix time, or one in RFC 3339, without allocating. It returns false for any other form,
// and for a time that is not known to be in range.
func (p *TimeParser) parseUsual(text []byte, namedDate bool) (nanos int64, ok bool) {
	const mostDigits = 19
	mayBeDate := len(text) == len("20060102") || len(text) <= len("45000") && namedDate
	if mayBeDate || p.pattern != "" || p.excel || p.days {
		return 0, false
	}
	if len(text) > mostDigits {
		var t time.Time
		if text[len("2006-01-02")] != 'T' || text[len(text)-1] != 'Z' || t.UnmarshalText(text) != nil {
			return 0, false
		}
		return t.UnixNano(), p.isUsual(t)
	}
	whole, ok := parseDigits(text)
	if !ok {
		return 0, false
	}
	overflow, product := bits.Mul64(whole, uint64(p.unitOf(int64(whole))))
	return int64(product), overflow == 0 && whole <= math.MaxInt64 && product > 0 && product < uint64(p.limit)
}

// isUsual reports whether a time is known to be in range, and is too late to stand for a missing one.
func (p *TimeParser) isUsual(t time.Time) bool {
	return t.Unix() > SecondsPerDay && t.Unix() < p.limit/1e9
}

// unitOf takes the unit that puts a time between 1973 and the year 5000, or else seconds.
func (p *TimeParser) unitOf(size int64) time.Duration {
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

// ParseText reads a timestamp in any form.
func (p *TimeParser) ParseText(text string, namedDate bool) (time.Time, *reject.Fault) {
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
	if p.unit == 0 && IsCompactDate(text) {
		return time.Time{}, reject.Fatal("the timestamp may be a date or Unix seconds: " +
			"set --time-format (time_format) to YYYYMMDD or unix")
	}
	if groupedDigits.MatchString(text) {
		text = nonDigit.ReplaceAllString(text, "")
	}
	if t, ok := p.parseUnix(text); ok {
		return p.resolveDayCount(t, namedDate)
	}
	return p.parseDate(text)
}

// IsCompactDate reports whether text is a date such as 20240105.
func IsCompactDate(text string) bool {
	if len(text) != len("20060102") {
		return false
	}
	t, err := time.Parse("20060102", text)
	return err == nil && t.Year() >= 1900 && t.Year() < 2100
}

// parseUnix reads a Unix time that may have a sign, a fraction or an exponent.
func (p *TimeParser) parseUnix(text string) (t time.Time, ok bool) {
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
func (p *TimeParser) unixTime(whole, billionths int64) time.Time {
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

// SecondsPerDay is the length of a day in Unix time.
const SecondsPerDay = 24 * 3600

// These are the starts of two years, as spreadsheets count days.
const excel1970, excel2064 = 25569, 60000

// MayBeSpreadsheetDate reports whether a number is in the range of a spreadsheet's recent dates.
func MayBeSpreadsheetDate(days float64) bool { return days > excel1970 && days < excel2064 }

// resolveDayCount takes a number that was read as Unix seconds, and checks whether it counts days instead, as the
// dates of spreadsheets and databases do. Such a number falls on the first day of 1970.
func (p *TimeParser) resolveDayCount(t time.Time, namedDate bool) (time.Time, *reject.Fault) {
	const days1980 = 3652
	days := float64(t.Unix()) + float64(t.Nanosecond())/1e9
	fromDays := func(days float64) time.Time {
		const farthest = 1e7 // out of range, and yet no overflow
		seconds := math.Round(min(max(days, -farthest), farthest) * SecondsPerDay)
		return p.InZone(time.Unix(int64(seconds), 0).UTC())
	}
	switch {
	case days == 0 || p.unit != 0:
	case p.excel:
		return fromDays(days - excel1970), nil
	case p.days:
		return fromDays(days), nil
	case MayBeSpreadsheetDate(days) && (namedDate || t.Nanosecond() > 0):
		return t, reject.Fatal("the timestamp may be a spreadsheet's count of days or Unix seconds: " +
			"set --time-format (time_format) to excel or unix")
	case days > days1980 && days <= excel1970 && namedDate:
		return t, reject.Faultf("the timestamp may be a count of days since 1970, as Debezium writes a date, " +
			"or Unix seconds: set --time-format (time_format) to days or unix")
	}
	return t.UTC(), nil
}

var unixUnits = map[string]time.Duration{
	"unix":    time.Second,
	"unix-ms": time.Millisecond,
	"unix-us": time.Microsecond,
	"unix-ns": time.Nanosecond,
}

// setFormat applies Options.TimeFormat.
func (p *TimeParser) setFormat(format string) error {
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

func (p *TimeParser) setPattern(pattern string) error {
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

// CountsSpreadsheetDays reports whether the format says that a number is a spreadsheet's date.
func (p *TimeParser) CountsSpreadsheetDays() bool { return p.excel }
