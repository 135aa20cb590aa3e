// Package scalar reads one number, time or truth value from the text in which people and programs write it.
// Ratings, timestamps and attributes all go through it. It knows nothing of fields or formats.
package scalar

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"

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

// ParseNumber takes a decimal point or comma, an exponent, full-width digits and Unicode's minus.
func ParseNumber(text string) (float64, *reject.Fault) {
	text = width.Narrow.String(strings.TrimSpace(text))
	text = strings.Replace(text, "−", "-", 1)
	if whole, fraction, ok := strings.Cut(text, ","); ok {
		digits := len(strings.TrimLeft(whole, "+-0"))
		if len(fraction) == 3 && digits >= 1 && digits <= 3 {
			return 0, reject.Faultf("the rating's comma may mark decimals or thousands: " +
				"write it with a decimal point and no thousands separator")
		}
		text = whole + "." + fraction
	}
	value, err := strconv.ParseFloat(text, 64)
	malformed := err != nil && !math.IsInf(value, 0)       // an overflow is left to the check of the range
	decimal := strings.Trim(text, "0123456789+-.eE") == "" // ParseFloat also takes NaN, Inf and hexadecimal
	if malformed || !decimal {
		return 0, reject.Faultf("the rating is not a number")
	}
	return value, nil
}

// IsNumber reports whether ParseNumber takes a cell.
func IsNumber(cell string) bool {
	_, fault := ParseNumber(cell)
	return fault == nil
}

// HasDigit reports whether a cell holds any digit.
func HasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }
