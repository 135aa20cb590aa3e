package document

import (
	"strconv"
	"strings"
	"time"
)

// Unwrap returns the value within an object that only names its type, as
// Avro's JSON writes a union, and MongoDB and DynamoDB write all values.
func Unwrap(value Value) Value {
	for value.Kind() == Object {
		inner := value.Only()
		switch name := inner.Name(); name {
		case "NULL", "null":
			return Value{}
		case "string", "int", "long", "float", "double", "boolean", "bytes", "array", "map", "Value",
			"$oid", "$uuid", "$date", "$numberInt", "$numberLong", "$numberDouble", "$numberDecimal",
			"S", "N", "BOOL", "L", "M", "SS", "NS":
		default:
			if !strings.Contains(name, ".") { // the full name of a record or an enum
				return value
			}
		}
		value = inner
	}
	return value
}

// IsBlank reports whether a value is absent, null or an empty string.
func IsBlank(value Value) bool {
	value = Unwrap(value)
	return value.Kind() == Null || value.Kind() == Text && len(value.Text()) == 0
}

// Cursor stands on one element of an array, so that paths through that array lead to it. The zero value stands nowhere.
type Cursor struct{ List, Element Value }

// Follow returns the value at a path such as "review.stars" or "items.0.sku". If the path meets an array of which
// neither it nor the cursor picks an element, it returns that array.
func (c Cursor) Follow(value Value, p string) Value {
	for {
		if inner := Unwrap(value); inner.Kind() == Array {
			first, rest, _ := strings.Cut(p, ".")
			switch {
			case inner.Is(c.List):
				value = c.Element
			case first != "" && strings.Trim(first, "0123456789") == "":
				place, _ := strconv.Atoi(first)
				value = inner.Element(place)
				p = rest
			default:
				return inner
			}
		}
		if p == "" {
			return value
		}
		if whole := memberOf(value, p); whole.Exists() { // a name may itself hold dots
			if Unwrap(whole).Is(c.List) {
				return c.Element
			}
			return whole
		}
		first, rest, found := strings.Cut(p, ".")
		if !found {
			return Value{}
		}
		value = memberOf(value, first)
		p = rest
	}
}

// memberOf returns a member of an object, or of the object that it wraps.
func memberOf(object Value, name string) Value {
	if member := object.Member(name); member.Exists() {
		return member
	}
	return Unwrap(object).Member(name)
}

// InstantOf returns the time in a value that is more than text: a time of a binary format, an object of
// seconds and nanoseconds, or Java's [2024,1,5,10,0,30]. A local time is given as if it were in UTC.
func InstantOf(value Value) (t time.Time, local, ok bool) {
	switch value.Kind() {
	case Time, LocalTime:
		return value.Time(), value.Kind() == LocalTime, true
	case Array:
		t, ok = timeFromParts(value)
		return t, true, ok
	case Object:
		t, ok = timeFromSeconds(value)
	case Null, Text, Number, Bool, Bytes:
	}
	return t, false, ok
}

// secondsAndNanos are the names of an instant's two parts in Protobuf, Java and Firestore.
var secondsAndNanos = [][2]string{
	{"seconds", "nanos"}, {"seconds", "nanoseconds"}, {"epochSecond", "nano"}, {"_seconds", "_nanoseconds"},
}

func timeFromSeconds(object Value) (t time.Time, ok bool) {
	for _, names := range secondsAndNanos {
		seconds, err := strconv.ParseInt(string(object.Member(names[0]).Text()), 10, 48)
		if err != nil {
			continue
		}
		nanos, _ := strconv.ParseInt(string(object.Member(names[1]).Text()), 10, 32) // 0 if left out
		t, ok = time.Unix(seconds, nanos), true
		if nanos != 0 {
			break
		}
	}
	return t, ok
}

func timeFromParts(array Value) (t time.Time, ok bool) {
	var parts [7]int // year, month, day, hour, minute, second, nanosecond
	count := 0
	for element := range array.All() {
		n, err := strconv.ParseUint(string(element.Text()), 10, 30)
		if err != nil || count == len(parts) {
			return t, false
		}
		parts[count] = int(n)
		count++
	}
	t = time.Date(parts[0], time.Month(parts[1]), parts[2], parts[3], parts[4], parts[5], parts[6], time.UTC)
	inRange := int(t.Month()) == parts[1] && t.Day() == parts[2] && t.Hour() == parts[3] && t.Minute() == parts[4]
	return t, count >= 3 && inRange
}

// TimeText returns the text of a value, which for a time is RFC 3339.
func TimeText(value Value) []byte {
	value = Unwrap(value)
	if t, _, ok := InstantOf(value); ok {
		return t.UTC().AppendFormat(nil, time.RFC3339Nano)
	}
	return value.Text()
}

// IsNullText reports whether a cell is how a database, a data frame or a script writes a missing value.
func IsNullText(cell []byte) bool {
	switch string(cell) {
	case "NULL", "null", "Null", "(null)", `\N`, "NA", "<NA>", "N/A", "n/a", "#N/A",
		"NaN", "nan", "None", "nil", "<nil>", "undefined":
		return true
	}
	return false
}

// IsPlaceholderID reports whether an id is what a program writes when it has none. Many strangers then share it.
func IsPlaceholderID(id []byte) bool {
	switch string(id) {
	case "[object Object]", "(not set)", "00000000-0000-0000-0000-000000000000":
		return true
	}
	return IsNullText(id)
}
