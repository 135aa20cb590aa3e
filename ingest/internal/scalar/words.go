package scalar

import "fancl/ingest/internal/scan"

// Truth reads a word in lower case as true or false.
func Truth(word []byte) (value, ok bool) {
	switch string(word) {
	case "true", "t", "yes", "y", "1", "1.0", "\x01":
		return true, true
	case "false", "f", "no", "n", "0", "0.0", "\x00":
		return false, true
	}
	return false, false
}

// IsNull reports whether a cell is how a database, a data frame or a script writes a missing value.
func IsNull(cell []byte) bool {
	if len(cell) == 0 || scan.IsDigit(cell[0]) {
		return false
	}
	switch string(cell) {
	case "NULL", "null", "Null", "(null)", `\N`, "NA", "<NA>", "N/A", "n/a", "#N/A",
		"NaN", "nan", "None", "nil", "<nil>", "undefined":
		return true
	}
	return false
}

// IsMissingTime reports whether a cell is a mark for a missing time.
func IsMissingTime(cell []byte) bool {
	return IsNull(cell) || string(cell) == "NaT" || string(cell) == "-"
}
