package api

import (
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"fancl/store"
)

// This file reads the values of parameters. Each function takes the parameter's name, for its error.

// ParseWhole reads a whole number within limits.
func ParseWhole(name, text string, least, most int) (int, error) {
	value, err := strconv.Atoi(text)
	switch {
	case err != nil:
		return 0, Invalidf("%s is %.64q: give a whole number from %d to %d", name, text, least, most)
	case value < least || value > most:
		return 0, Invalidf("%s is %d: give a whole number from %d to %d", name, value, least, most)
	}
	return value, nil
}

// ParseNumber reads a finite number.
func ParseNumber(name, text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, Invalidf("%s is %.64q: give a number", name, text)
	}
	return value, nil
}

// ParseFlag reads true or false. No text is true, as in ?wait.
func ParseFlag(name, text string) (bool, error) {
	value, err := strconv.ParseBool(text)
	if err != nil && text != "" {
		return false, Invalidf("%s is %.64q: give true or false", name, text)
	}
	return value || text == "", nil
}

// CheckID refuses an id that no user or item can have.
func CheckID(name, id string) error {
	switch {
	case id == "":
		return Invalidf("%s is missing or empty: give an id of 1 to %d bytes", name, store.MaxIDBytes)
	case len(id) > store.MaxIDBytes:
		return Invalidf("%s is %d bytes long: an id has at most %d", name, len(id), store.MaxIDBytes)
	case !utf8.ValidString(id):
		return Invalidf("%s is not UTF-8: encode the id as UTF-8 before escaping it", name)
	}
	return nil
}

// CheckIDs is CheckID for a list. Its error says which of them is at fault.
func CheckIDs(name string, ids []string) error {
	for i, id := range ids {
		if CheckID(name, id) != nil { // only an id at fault is worth a name of its own
			return CheckID(fmt.Sprintf("%s[%d]", name, i), id)
		}
	}
	return nil
}
