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

// dayOrder says how to read 03/04/2021.
type dayOrder int

const (
	unsettled dayOrder = iota
	dayFirst
	monthFirst
)

const unsettledDates = "nothing settles whether the day or the month comes first: set --time-format (time_format) to dmy or mdy"

// clock reads timestamps. One with no zone is in UTC.
type clock struct {
	ignore bool
	unit   int64  // nanoseconds in a number's unit; 0 to go by its size
	layout string // the one that was given, or else that fitted last
	given  bool
	order  dayOrder
	learn  bool // one source wrote all the dates, so one of them can settle order
	limit  int64

	serial bool // numbers are a spreadsheet's days since 1899
	dates  bool // the column is named as holding dates
}

// Dates in these layouts cannot be misread. Go's parser takes a fraction after any seconds.
var plainDates = []string{"2006-1-2", "2006/1/2", "2006.1.2", "2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "Mon, 2 Jan 2006", "2.1.2006"}

var (
	timesOfDay = []string{"", " 15:04", " 15:04:05", " 15:04:05Z07:00", " 15:04:05Z0700", " 15:04:05Z07", " 15:04:05 Z07:00", " 15:04:05 Z0700", " 15:04Z07:00", " 3:04 PM", " 3:04:05 PM"}
	slashDate  = regexp.MustCompile(`^(\d\d?)[/-](\d\d?)[/-](\d{4})\b`)
	grouped    = regexp.MustCompile(`^\d{1,3}([,.\pZ]\d{3}){2,}$`)
	isoT       = regexp.MustCompile(`(\d)(?:[Tt]|, +| {2,})(\d\d?:)`)
	toLayout   = strings.NewReplacer("%Y", "2006", "%y", "06", "%m", "01", "%d", "02", "%b", "Jan", "%B", "January", "%H", "15", "%I", "03", "%M", "04", "%S", "05", "%p", "PM", "%z", "Z0700",
		"YYYY", "2006", "yyyy", "2006", "YY", "06", "yy", "06", "MMM", "Jan", ":MM", ":04", "HHMM", "1504", "MM", "01", "DD", "02", "dd", "02", "HH", "15", "hh", "15", "mm", "04", "ss", "05", "SS", "05")
)

func (c *clock) setFormat(format string) error {
	switch strings.ToLower(format) {
	case "":
	case "ignore":
		c.ignore = true
	case "excel":
		c.serial = true
	case "dmy":
		c.order = dayFirst
	case "mdy":
		c.order = monthFirst
	case "unix", "unix-ms", "unix-us", "unix-ns":
		c.unit = map[string]int64{"": 1e9, "-ms": 1e6, "-us": 1e3, "-ns": 1}[strings.ToLower(format[4:])]
	default:
		if !strings.ContainsAny(format, "%M") { // dd/mm/yyyy means months
			format = strings.Replace(strings.Replace(format, "mm", "MM", 1), ":MM", ":mm", 1)
		}
		c.layout, c.given = toLayout.Replace(format), true
		sample := time.Date(2021, 11, 25, 0, 0, 0, 0, time.UTC)
		if back, err := time.Parse(c.layout, sample.Format(c.layout)); err != nil || !back.Equal(sample) {
			return fmt.Errorf("the time format %q has no year, month and day: use dmy, mdy, unix, unix-ms, unix-us, unix-ns, excel, ignore, or a pattern such as DD/MM/YYYY HH:mm", format)
		}
		c.order = monthFirst
		if written := sample.Format(c.layout); strings.Index(written, "25") < strings.Index(written, "11") {
			c.order = dayFirst
		}
	}
	return nil
}

func (c *clock) parse(text []byte) (nanos int64, fault *Fault) {
	if nanos, ok := c.wholeNumber(text); ok && nanos < c.limit {
		return nanos, nil
	}
	t, fault := c.parseText(strings.TrimSpace(string(text)))
	if fault != nil {
		fault.Value = string(text)
		return 0, fault
	}
	const earliest = math.MinInt64/1_000_000_000 + 1
	if t.Unix() >= c.limit/1e9 {
		c.limit = FutureLimit()
	}
	switch seconds := t.Unix(); {
	case seconds >= c.limit/1e9:
		return 0, faultIn(text, "the timestamp lies over a day in the future, where it would outrank later ratings: correct it, or set --time-format (time_format) to its real form, or to ignore")
	case seconds < earliest:
		return 0, faultIn(text, "the timestamp lies before the year 1678: correct it, or set --time-format (time_format) to ignore")
	}
	return t.UnixNano(), nil
}

// wholeNumber is the quick way for the usual Unix time.
func (c *clock) wholeNumber(text []byte) (nanos int64, ok bool) {
	if len(text) > 19 || len(text) == len("20060102") || c.given || c.serial || len(text) == len("45000") && c.dates {
		return 0, false
	}
	var whole uint64
	for ; len(text) >= 8 && nonDigits(wordAt(text, 0)) == 0; text = text[8:] {
		whole = 1e8*whole + eightDigits(wordAt(text, 0))
	}
	for _, digit := range text {
		if digit-'0' > 9 {
			return 0, false
		}
		whole = 10*whole + uint64(digit-'0')
	}
	high, low := bits.Mul64(whole, uint64(c.unitOf(int64(whole))))
	return int64(low), high == 0 && whole|low <= math.MaxInt64
}

// unitOf takes the unit that puts a time between 1973 and the year 5000, or else seconds.
func (c *clock) unitOf(size int64) int64 {
	switch {
	case c.unit != 0:
		return c.unit
	case size < 1e11:
		return 1e9
	case size < 1e14:
		return 1e6
	case size < 1e17:
		return 1e3
	}
	return 1
}

func (c *clock) unix(whole, billionths int64) time.Time {
	switch c.unitOf(max(whole, -whole)) {
	case 1e9:
		return time.Unix(min(max(whole, -1e12), 1e12), billionths)
	case 1e6:
		return time.UnixMilli(whole).Add(time.Duration(billionths / 1e3))
	case 1e3:
		return time.UnixMicro(whole).Add(time.Duration(billionths / 1e6))
	}
	return time.Unix(0, whole)
}

func (c *clock) parseNumber(text string) (t time.Time, ok bool) {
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
	return c.unix(whole, billionths), err == nil
}

func (c *clock) parseText(text string) (time.Time, *Fault) {
	if c.given {
		if t, err := time.Parse(c.layout, text); err == nil {
			return t, nil
		}
	}
	if len(text) >= len("2006-01-02T15:04:05Z") && text[10] == 'T' {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return t, nil
		}
	}
	if len(text) == 8 && c.unit == 0 {
		if t, err := time.Parse("20060102", text); err == nil && t.Year() >= 1900 && t.Year() < 2100 {
			return t, &Fault{Reason: "the timestamp may be a date or Unix seconds: set --time-format (time_format) to YYYYMMDD or unix", fatal: true}
		}
	}
	if grouped.MatchString(text) {
		text = strings.Map(func(r rune) rune {
			if r < '0' || r > '9' {
				return -1
			}
			return r
		}, text)
	}
	if t, ok := c.parseNumber(text); ok {
		return c.serialOrNot(t)
	}
	text = isoT.ReplaceAllString(strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), " UTC"), " GMT"), "$1 $2")
	if date := slashDate.FindStringSubmatch(text); date != nil {
		month, day, fault := c.monthAndDay(date[1], date[2])
		if fault != nil {
			return time.Time{}, fault
		}
		text = date[3] + "-" + month + "-" + day + text[len(date[0]):]
	}
	if t, err := time.Parse(c.layout, text); err == nil && c.layout != "" {
		return t, nil
	}
	for _, date := range plainDates {
		for _, timeOfDay := range timesOfDay {
			if t, err := time.Parse(date+timeOfDay, text); err == nil {
				if !c.given {
					c.layout = date + timeOfDay
				}
				return t, nil
			}
		}
	}
	return time.Time{}, faultf("the timestamp is in no known form: use RFC 3339 or Unix time, or set --time-format (time_format) to a pattern such as DD/MM/YY")
}

// serialOrNot takes a number that was read as Unix seconds. Spreadsheets count
// days instead, and their recent dates fall on the first day of 1970.
func (c *clock) serialOrNot(t time.Time) (time.Time, *Fault) {
	const daysTo1970, daysTo2064 = 25569, 60000
	switch days := float64(t.Unix()) + float64(t.Nanosecond())/1e9; {
	case c.serial:
		return time.Unix(int64(math.Round((days-daysTo1970)*24*3600)), 0), nil
	case c.unit == 0 && days > daysTo1970 && days < daysTo2064 && (c.dates || t.Nanosecond() > 0):
		return t, &Fault{Reason: "the timestamp may be a spreadsheet's count of days or Unix seconds: set --time-format (time_format) to excel or unix", fatal: true}
	}
	return t, nil
}

func (c *clock) monthAndDay(first, second string) (month, day string, fault *Fault) {
	a, _ := strconv.Atoi(first)
	b, _ := strconv.Atoi(second)
	shown := unsettled
	switch {
	case a > 12 && a <= 31 && b <= 12:
		shown = dayFirst
	case b > 12 && b <= 31 && a <= 12:
		shown = monthFirst
	case a == b || a > 12 || b > 12:
		return first, second, nil
	}
	order := max(c.order, shown)
	switch {
	case order == unsettled:
		return "", "", &Fault{Reason: unsettledDates, fatal: true}
	case c.order != unsettled && shown != unsettled && shown != c.order:
		return "", "", &Fault{Reason: "the day and the month are in another order than elsewhere: correct the file, or set --time-format (time_format) to dmy or mdy", fatal: c.learn}
	case c.learn:
		c.order = order
	}
	if order == dayFirst {
		return second, first, nil
	}
	return first, second, nil
}
