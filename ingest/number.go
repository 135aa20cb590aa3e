package ingest

import (
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// parseNumber reads a rating. The usual ones, such as 4 and 4.5, take no allocation.
func parseNumber(text []byte) (float64, *Fault) {
	switch {
	case len(text) == 1 && isDigit(text[0]):
		return float64(text[0] - '0'), nil
	case len(text) == 3 && isDigit(text[0]) && text[1] == '.' && isDigit(text[2]):
		tenths := (text[0]-'0')*10 + (text[2] - '0')
		return float64(tenths) / 10, nil
	}
	return parseAnyNumber(string(text))
}

// parseAnyNumber takes a decimal point or comma, an exponent, full-width digits and Unicode's minus.
func parseAnyNumber(text string) (float64, *Fault) {
	text = width.Narrow.String(strings.TrimSpace(text))
	text = strings.Replace(text, "−", "-", 1)
	if whole, fraction, ok := strings.Cut(text, ","); ok {
		digits := len(strings.TrimLeft(whole, "+-0"))
		if len(fraction) == 3 && digits >= 1 && digits <= 3 {
			return 0, faultf("the rating's comma may mark decimals or thousands: " +
				"write it with a decimal point and no thousands separator")
		}
		text = whole + "." + fraction
	}
	value, err := strconv.ParseFloat(text, 64)
	malformed := err != nil && !math.IsInf(value, 0)       // an overflow is left to the check of the range
	decimal := strings.Trim(text, "0123456789+-.eE") == "" // ParseFloat also takes NaN, Inf and hexadecimal
	if malformed || !decimal {
		return 0, faultf("the rating is not a number")
	}
	return value, nil
}

func isNumber(cell string) bool {
	_, fault := parseNumber([]byte(cell))
	return fault == nil
}

func hasDigit(cell string) bool { return strings.ContainsAny(cell, "0123456789") }
