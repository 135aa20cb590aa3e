package format

import (
	"maps"
	"net/url"
	"path"
	"strings"
)

// withPartition adds the columns that Spark and Hive keep in the names of a file's folders,
// as in day=2026-03-01, and not in the file.
func withPartition(outer map[string]string, name string) map[string]string {
	columns := map[string]string{}
	maps.Copy(columns, outer)
	for folder := range strings.SplitSeq(path.Dir(name), "/") {
		key, value, isColumn := strings.Cut(folder, "=")
		if value == "__HIVE_DEFAULT_PARTITION__" { // null
			value = ""
		}
		if isColumn {
			columns[unescape(key)] = unescape(value)
		}
	}
	return columns
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
