package ingest

import (
	"fmt"
	"strconv"
	"strings"

	"fancl/internal/input/document"
)

// path leads to a member within others: "review.stars". It passes through
// an array by a place, as in "items.0.sku", or else once for each element.
type path string

// mapping says where events keep a field. The first path that leads to a value counts.
type mapping struct {
	field field
	paths []path // none if the field is not to be read
}

// brackets rewrites JSONPath's ways to enter an array.
var brackets = strings.NewReplacer("[]", "", "[*]", "", ".*.", ".", "[", ".", "]", "")

// parseMappings reads Options.Fields, such as "user": "userId|anonymousId".
func parseMappings(fields map[string]string) (mappings [fieldCount]*mapping, err error) {
	for name, paths := range fields {
		f := fieldNamed(name)
		if f == noField {
			return mappings, fmt.Errorf("fields maps %q, which is none of %s", name, fieldNames)
		}
		m := &mapping{field: f}
		mappings[f] = m
		if paths == "-" {
			continue
		}
		for text := range strings.SplitSeq(paths, "|") {
			m.paths = append(m.paths, path(brackets.Replace(strings.TrimPrefix(strings.TrimSpace(text), "$."))))
		}
		if len(m.paths) > 1 || m.paths[0] != path(paths) {
			m.paths = append(m.paths, path(paths)) // a name may itself hold a bar or brackets
		}
	}
	return mappings, nil
}

// scope is where paths start.
type scope struct {
	root    document.Value // the message
	row     document.Value // the part of it that is the event, which is all of it but in an envelope
	list    document.Value // an array with an event for each element, if any
	element document.Value // the current one of those
}

// find returns the first value at m's paths that is neither null nor empty, or else a null or empty one.
func (m *mapping) find(s *scope) (found document.Value) {
	for _, p := range m.paths {
		value := s.find(p)
		if !isBlank(value) {
			return value
		}
		if value.Exists() {
			found = value
		}
	}
	return found
}

func isBlank(value document.Value) bool {
	value = unwrap(value)
	return value.Kind() == document.Null || value.Kind() == document.Text && len(value.Text()) == 0
}

// find follows a path from the row, or else from the root. A path such as
// "after.user_id" names the row that counts, which in a deletion is "before".
func (s *scope) find(p path) document.Value {
	if value := s.follow(s.row, p); value.Exists() || s.row.Is(s.root) {
		return value
	}
	if inRow := p.withoutEnvelope(); inRow != p {
		if value := s.follow(s.row, inRow); value.Exists() {
			return value
		}
	}
	if value := s.follow(s.root, p); value.Exists() {
		return value
	}
	return s.follow(s.root.Member("payload"), p)
}

func (p path) withoutEnvelope() path {
	for {
		first, rest, _ := strings.Cut(string(p), ".")
		if !envelopeNames[first] || rest == "" {
			return p
		}
		p = path(rest)
	}
}

// follow returns the value at a path, or the first array on the way of which no element is chosen.
func (s *scope) follow(value document.Value, p path) document.Value {
	for {
		if inner := unwrap(value); inner.Kind() == document.Array {
			first, rest, _ := strings.Cut(string(p), ".")
			switch {
			case inner.Is(s.list):
				value = s.element
			case isWhole(first):
				place, _ := strconv.Atoi(first)
				value = inner.Element(place)
				p = path(rest)
			default:
				return inner
			}
		}
		if p == "" {
			return value
		}
		if whole := memberOf(value, string(p)); whole.Exists() { // a name may itself hold dots
			if unwrap(whole).Is(s.list) {
				return s.element
			}
			return whole
		}
		first, rest, found := strings.Cut(string(p), ".")
		if !found {
			return document.Value{}
		}
		value = memberOf(value, first)
		p = path(rest)
	}
}

// memberOf returns a member of an object, or of the object that it wraps.
func memberOf(object document.Value, name string) document.Value {
	if member := object.Member(name); member.Exists() {
		return member
	}
	return unwrap(object).Member(name)
}

// unwrap returns the value within an object that only names its type, as
// Avro's JSON writes a union, and MongoDB and DynamoDB write all values.
func unwrap(value document.Value) document.Value {
	for value.Kind() == document.Object {
		inner := value.Only()
		switch name := inner.Name(); name {
		case "NULL", "null":
			return document.Value{}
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
