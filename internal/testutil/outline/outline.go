// Package outline writes a document on one line, for tests to compare.
package outline

import (
	"fmt"
	"strings"
	"time"

	"fancl/internal/input/document"
)

// Of returns a document in a form such as {user:"a" tags:[1 null] at:2021-01-29T07:01:00Z}.
func Of(d *document.Document) string { return value(d.Root()) }

func value(v document.Value) string {
	var parts []string
	switch v.Kind() {
	case document.Null:
		return "null"
	case document.Number, document.Bool:
		return string(v.Text())
	case document.Text:
		return fmt.Sprintf("%q", v.Text())
	case document.Bytes:
		return fmt.Sprintf("0x%x", v.Text())
	case document.Time:
		return v.Time().Format(time.RFC3339Nano)
	case document.LocalTime:
		return strings.TrimSuffix(v.Time().Format(time.RFC3339Nano), "Z")
	case document.Object:
		for member := range v.All() {
			parts = append(parts, member.Name()+":"+value(member))
		}
		return "{" + strings.Join(parts, " ") + "}"
	case document.Array:
		for element := range v.All() {
			parts = append(parts, value(element))
		}
		return "[" + strings.Join(parts, " ") + "]"
	}
	panic(fmt.Sprint("outline: a value of the unknown kind ", v.Kind()))
}
