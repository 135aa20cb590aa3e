package rule

import (
	"cmp"
	"encoding/json"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// operator is a binary operator, with the kinds that it takes and gives.
type operator struct {
	left, right, result kind
	apply               func(a, b any) any
}

var operators = map[string]operator{
	"&&":  logical(false),
	"and": logical(false),
	"||":  logical(true),
	"or":  logical(true),

	"==": {result: truthKind, apply: equal},
	"!=": {result: truthKind, apply: func(a, b any) any { return not(equal(a, b)) }},
	"<":  ordering(func(order int) bool { return order < 0 }),
	"<=": ordering(func(order int) bool { return order <= 0 }),
	">":  ordering(func(order int) bool { return order > 0 }),
	">=": ordering(func(order int) bool { return order >= 0 }),
	"in": {right: listKind, result: truthKind, apply: isIn},

	"contains":   textTest(strings.Contains),
	"startsWith": textTest(strings.HasPrefix),
	"endsWith":   textTest(strings.HasSuffix),

	"+":  shifting(func(a, b float64) float64 { return a + b }),
	"-":  shifting(func(a, b float64) float64 { return a - b }),
	"*":  arithmetic(func(a, b float64) float64 { return a * b }),
	"/":  arithmetic(func(a, b float64) float64 { return a / b }),
	"%":  arithmetic(remainder),
	"**": arithmetic(math.Pow),
	"^":  arithmetic(math.Pow),

	"??": {apply: firstKnown},
}

// nilTests replace == and != beside nil, where they ask whether a value is known.
var nilTests = map[string]operator{
	"==": {result: truthKind, apply: func(a, b any) any { return firstKnown(a, b) == nil }},
	"!=": {result: truthKind, apply: func(a, b any) any { return firstKnown(a, b) != nil }},
}

func firstKnown(a, b any) any {
	if a != nil {
		return a
	}
	return b
}

// both returns two values as one type, if they have it.
func both[T any](a, b any) (x, y T, ok bool) {
	x, xOK := a.(T)
	y, yOK := b.(T)
	return x, y, xOK && yOK
}

// bothNumbers returns two numbers as floats. Only == and in keep the last digits of a long whole number.
func bothNumbers(a, b any) (x, y float64, ok bool) {
	x, xOK := numberOf(a)
	y, yOK := numberOf(b)
	return x, y, xOK && yOK
}

func not(value any) any {
	truth, known := value.(bool)
	if known {
		return !truth
	}
	return nil
}

// logical is || or &&: the decisive value on either side settles it, even if the other is unknown.
func logical(decisive bool) operator {
	return operator{left: truthKind, right: truthKind, result: truthKind, apply: func(a, b any) any {
		if a == decisive || b == decisive {
			return decisive
		}
		_, _, known := both[bool](a, b)
		if known {
			return !decisive
		}
		return nil
	}}
}

// isScalar reports whether Go can compare a value with any other.
func isScalar(value any) bool {
	switch value.(type) {
	case bool, float64, json.Number, string:
		return true
	}
	return false
}

func equal(a, b any) any {
	if eitherIsInstant(a, b) {
		return sameTime.apply(a, b)
	}
	if !isScalar(a) || !isScalar(b) {
		return nil
	}
	return a == b
}

var sameTime = ordering(func(order int) bool { return order == 0 })

// ordering compares two numbers, two texts such as ISO dates, or an instant with a time in either form.
func ordering(holds func(order int) bool) operator {
	return operator{result: truthKind, apply: func(a, b any) any {
		if eitherIsInstant(a, b) {
			x, xOK := secondsOf(a)
			y, yOK := secondsOf(b)
			if !xOK || !yOK {
				return nil
			}
			return holds(cmp.Compare(x, y))
		}
		x, y, ok := bothNumbers(a, b)
		if ok {
			return holds(cmp.Compare(x, y))
		}
		first, second, areText := both[string](a, b)
		if areText {
			return holds(strings.Compare(first, second))
		}
		return nil
	}}
}

// set is a list that the expression spells out.
type set map[any]bool

func isIn(value, list any) any {
	if !isScalar(value) {
		return nil
	}
	switch list := list.(type) {
	case set:
		return list[value]
	case []any: // an attribute
		return slices.Contains(list, value)
	case *[]string: // the categories
		text, isText := value.(string)
		return isText && slices.Contains(*list, text)
	}
	return nil
}

func textTest(holds func(text, part string) bool) operator {
	return operator{left: textKind, right: textKind, result: truthKind, apply: func(a, b any) any {
		text, part, ok := both[string](a, b)
		if ok {
			return holds(text, part)
		}
		return nil
	}}
}

// arithmetic has no value where the result is not finite, as after a division by 0.
func arithmetic(compute func(a, b float64) float64) operator {
	return operator{left: numberKind, right: numberKind, result: numberKind, apply: func(a, b any) any {
		x, y, ok := bothNumbers(a, b)
		if !ok {
			return nil
		}
		result := compute(x, y)
		if math.IsNaN(result) || math.IsInf(result, 0) {
			return nil
		}
		return result
	}}
}

// remainder is math.Mod for finite numbers. That takes a slow step for each bit by which a exceeds b,
// so 1e300 % price would cost a thousand times what a sum does. This takes a quick one for each 63 bits.
func remainder(a, b float64) float64 {
	const mantissaBits, stepBits = 53, 63
	if b == 0 {
		return math.NaN()
	}
	aFraction, aExponent := math.Frexp(math.Abs(a))
	bFraction, bExponent := math.Frexp(math.Abs(b))
	if aExponent < bExponent {
		return a
	}
	divisor := uint64(bFraction * (1 << mantissaBits))
	rest := uint64(aFraction*(1<<mantissaBits)) % divisor
	for shift := aExponent - bExponent; shift > 0; shift -= stepBits {
		high, low := bits.Mul64(rest, 1<<min(shift, stepBits))
		_, rest = bits.Div64(high, low, divisor)
	}
	return math.Copysign(math.Ldexp(float64(rest), bExponent-mantissaBits), a)
}
