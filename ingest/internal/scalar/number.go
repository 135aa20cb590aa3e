// Package scalar reads one number, time or truth value from the text in which people and programs write it.
// Ratings, timestamps and attributes all go through it. It knows nothing of fields or formats.
package scalar

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/currency"
	"golang.org/x/text/width"

	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/internal/support/swar"
)

// ParseRating takes a number, or a word for thumbs up or down.
func ParseRating(text []byte) (float64, *reject.Fault) {
	if value, ok := parseShortNumber(text); ok {
		return value, nil
	}
	if len(text) > 0 && text[0] >= 'A' {
		var buffer [scan.WordBytes]byte
		switch string(scan.AppendLower(buffer[:0], text)) {
		case "true", "t", "yes", "like", "liked", "up", "upvote", "thumbs_up", "thumbsup", "thumbs up", "👍":
			return 1, nil
		case "false", "f", "no", "dislike", "disliked", "down", "downvote",
			"thumbs_down", "thumbsdown", "thumbs down", "👎":
			return 0, nil
		}
	}
	value, fault := ParseNumber(string(text))
	if fault != nil && base64Decimal.Match(text) {
		return 0, reject.Faultf("the rating is not a number, and looks like a decimal in base64: " +
			"set the connector's decimal.handling.mode to double or string, or its decimal.format to NUMERIC")
	}
	return value, fault
}

// base64Decimal matches up to five bytes in base64. Three bytes have no padding, so they are told from a word of
// four letters by their first byte, which is small in a rating.
var base64Decimal = regexp.MustCompile(`^([A-Za-z0-9+/]{4})?([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)$|` +
	`^[A-H][A-Za-z0-9+/][A-Z0-9+/].$`)

// IsRating reports whether ParseRating takes a cell.
func IsRating(cell string) bool {
	_, fault := ParseRating([]byte(cell))
	return fault == nil
}

// IsWhole reports whether text is digits alone.
func IsWhole(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// HasZeroFraction reports whether an id is a whole number that a data frame has written as a float, such as 12.0.
func HasZeroFraction(id []byte) bool {
	end := len(id) - len(".0")
	if end <= 0 || id[end] != '.' || id[end+1] != '0' {
		return false
	}
	return scan.NumberEnd(id[:end], 0) == end && bytes.IndexByte(id, '.') == end
}

// WithoutFraction turns an id such as 12.0 into 12.
func WithoutFraction(id []byte) []byte { return id[:len(id)-len(".0")] }

// parseShortNumber reads the usual ratings, such as 4, 10 and 4.5, with no allocation.
func parseShortNumber(text []byte) (value float64, ok bool) {
	switch {
	case len(text) == 1 && scan.IsDigit(text[0]):
		return float64(text[0] - '0'), true
	case len(text) == 2 && scan.IsDigit(text[0]) && scan.IsDigit(text[1]):
		return float64((text[0]-'0')*10 + (text[1] - '0')), true
	case len(text) == 3 && scan.IsDigit(text[0]) && text[1] == '.' && scan.IsDigit(text[2]):
		tenths := (text[0]-'0')*10 + (text[2] - '0')
		return float64(tenths) / 10, true
	}
	return 0, false
}

// parseDigits reads a whole number of up to 19 digits.
func parseDigits(text []byte) (whole uint64, ok bool) {
	if len(text) < 8 {
		for _, c := range text {
			if !scan.IsDigit(c) {
				return 0, false
			}
			whole = 10*whole + uint64(c-'0')
		}
		return whole, true
	}
	at := (len(text)-1)%8 + 1 // whole words follow
	word := swar.Padded(swar.WordAt(text, 0), at)
	marks := swar.MarkNonDigits(word)
	whole = swar.EightDigits(word)
	for ; at < len(text); at += 8 {
		word = swar.WordAt(text, at)
		marks |= swar.MarkNonDigits(word)
		whole = 1e8*whole + swar.EightDigits(word)
	}
	return whole, marks == 0
}

// ParseNumber reads a number in any form that Digits takes.
func ParseNumber(text string) (float64, *reject.Fault) {
	digits, ok := Digits(text, EitherMark)
	if ok {
		value, _ := strconv.ParseFloat(digits, 64) // an overflow is left to the check of the range
		return value, nil
	}
	if _, ok := Digits(text, ','); ok {
		return 0, reject.Faultf("the rating's comma may mark decimals or thousands: " +
			"write it with a decimal point and no thousands separator")
	}
	return 0, reject.Faultf("the rating is not a number")
}

// ParseAmount reads a quantity, or money with or without its currency.
func ParseAmount(text []byte) (value float64, ok bool) {
	value, ok = parseShortNumber(text)
	if ok {
		return value, true
	}
	digits, ok := Digits(string(text), EitherMark)
	if !ok {
		digits, _, ok = Amount(string(text), EitherMark)
	}
	value, err := strconv.ParseFloat(digits, 64)
	return value, ok && err == nil && !math.IsNaN(value)
}

// EitherMark stands for a decimal mark that is not known. A point is then taken for one, and so is
// a comma that cannot separate thousands. That leaves a number such as 1,200 unread.
const EitherMark = 0

// inGroups matches a whole number with separators of thousands, as most of the world or India sets them.
var inGroups = regexp.MustCompile(`^[+-]?[1-9](\d{0,2}([.,'’\pZ]\d{3})+|\d?(,\d\d)+,\d{3})$`)

// Digits rewrites a number as strconv reads it. The decimal mark is '.', ',' or EitherMark.
// It takes separators of thousands, an exponent, full-width digits and Unicode's minus.
func Digits(text string, mark byte) (digits string, ok bool) {
	if mark == EitherMark {
		digits, ok = Digits(text, '.')
		if ok && !strings.Contains(text, ",") {
			return digits, true
		}
		withComma, commaFits := Digits(text, ',')
		return cmp.Or(digits, withComma), ok != commaFits
	}
	text = strings.Replace(width.Narrow.String(strings.TrimSpace(text)), "−", "-", 1)
	digits, fraction, hasFraction := strings.Cut(text, string(rune(mark)))
	if len(digits) > len("1234") && inGroups.MatchString(digits) {
		digits = strings.Map(dropSeparator, digits)
	}
	if strings.Contains(digits, ".") {
		return "", false
	}
	if hasFraction {
		digits += "." + fraction
	}
	_, err := strconv.ParseFloat(digits, 64)
	isDecimal := strings.Trim(digits, "0123456789+-.eE") == "" // ParseFloat also takes NaN, Inf and hexadecimal
	if !isDecimal || errors.Is(err, strconv.ErrSyntax) {
		return "", false
	}
	return digits, true
}

func dropSeparator(r rune) rune {
	if r == '-' || '0' <= r && r <= '9' {
		return r
	}
	return -1
}

var (
	// accountingNegative matches (4.50) and 4.50-.
	accountingNegative = regexp.MustCompile(`^\((.+)\)$|^(.+)-$`)
	unitBefore         = regexp.MustCompile(`^(-?)([A-Z]{0,2}\p{Sc}|[A-Z]{3}\pZ)(.+)$`)
	unitAfter          = regexp.MustCompile(`^(.+?)(\p{Sc}|%|\pZ(?:[A-Z]{3}|zł|kr|Kč|Ft))$`)
	// code matches what only looks like a number: a postcode 01234, a phone number +4930123, or a part 12E4.
	code = regexp.MustCompile(`^-?0\d|^\+|^\d+[eE]\d+$`)
)

// Amount is like Digits for a cell that need not be a number at all, such as a price in a catalogue. It also takes
// a currency or a per cent sign, which it returns, and the negative numbers of accountants. It refuses codes.
func Amount(text string, mark byte) (digits, unit string, ok bool) {
	if match := accountingNegative.FindStringSubmatch(text); match != nil {
		text = "-" + match[1] + match[2]
	}
	if match := unitBefore.FindStringSubmatch(text); match != nil {
		text, unit = match[1]+strings.TrimSpace(match[3]), strings.TrimSpace(match[2])
	} else if match := unitAfter.FindStringSubmatch(text); match != nil {
		text, unit = match[1], strings.TrimSpace(match[2])
	}
	if len(unit) == len("USD") && unit[2] >= 'A' && unit[2] <= 'Z' {
		if _, err := currency.ParseISO(unit); err != nil {
			return "", "", false
		}
	}
	digits, ok = Digits(text, mark)
	return digits, unit, ok && !code.MatchString(digits)
}

// IsNumber reports whether ParseNumber takes a cell.
func IsNumber(cell string) bool {
	_, fault := ParseNumber(cell)
	return fault == nil
}

// HasDigit reports whether a cell holds any digit.
func HasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }

// IsAmount reports whether Amount takes a cell with either decimal mark.
func IsAmount(cell string) bool {
	_, _, withPoint := Amount(cell, '.')
	_, _, withComma := Amount(cell, ',')
	return withPoint || withComma
}
