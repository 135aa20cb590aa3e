// Package exact keeps long whole numbers in items' attributes exact. A float64 would make 9007199254740993 equal to
// 9007199254740992, and so two sellers one.
package exact

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"
)

// Number returns a json.Number for a whole number that a float64 may round, and a float64 for any other.
// The text must be a valid number. One that is beyond the range of a float64 becomes infinite.
func Number(text string) any {
	const firstUnsafe = 1 << 53
	value, _ := strconv.ParseFloat(text, 64)
	if math.Abs(value) < firstUnsafe || math.IsInf(value, 0) {
		return value
	}
	if strings.ContainsAny(text, ".eE") { // so that 1e18 equals its digits
		if math.Abs(value) >= 1e40 { // this is no id, and a rule would parse its hundreds of digits again for every item
			return value
		}
		text = strconv.FormatFloat(value, 'f', -1, 64)
	}
	return json.Number(text)
}

// Float returns the nearest float64 to either kind of number, and false for any other value.
func Float(value any) (float64, bool) {
	digits, ok := value.(json.Number)
	if ok {
		number, err := digits.Float64()
		return number, err == nil
	}
	number, ok := value.(float64)
	return number, ok
}

// Object decodes a JSON object, with its numbers as Number gives them. It returns nil for any other text.
func Object(text []byte) (object map[string]any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if decoder.Decode(&object) != nil {
		return nil
	}
	convert(object)
	return object
}

func convert(value any) any {
	switch value := value.(type) {
	case json.Number:
		return Number(string(value))
	case map[string]any:
		for name, member := range value {
			value[name] = convert(member)
		}
	case []any:
		for i, element := range value {
			value[i] = convert(element)
		}
	}
	return value
}
