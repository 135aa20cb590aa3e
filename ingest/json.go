package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"fancl/store"
)

// bracketedID is a line's first cell that only looks like JSON, such as a GUID in braces.
var bracketedID = regexp.MustCompile(`^(\{[\w-]+\}|\[[\w -]+\])[^\r\n]`)

func startsJSON(text []byte) bool {
	return (text[0] == '{' || text[0] == '[') && !bracketedID.Match(text)
}

// json reads any JSON event.
func (p *Parser) json(b *Batch, text []byte, fallback int64) *Fault {
	if fault := p.anyJSON(text); fault != nil {
		return fault
	}
	return p.event(b, fallback)
}

func (p *Parser) anyJSON(text []byte) *Fault {
	p.clear()
	if _, depth := valueEnd(text, false); depth > maxDepth {
		return faultf("the JSON is nested deeper than %d levels", maxDepth)
	}
	var object map[string]json.RawMessage
	if err := json.Unmarshal(text, &object); err != nil || object == nil || !utf8.Valid(text) {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return faultf("the JSON is malformed at byte %d", syntax.Offset)
		}
		return faultf("an event must be one JSON object, in UTF-8")
	}
	var found [fieldCount]json.RawMessage
	var ranks [fieldCount]int8
	for _, name := range slices.Sorted(maps.Keys(object)) {
		f, rank := fieldNamed([]byte(name))
		if f == noField || string(object[name]) == "null" || p.paths[f] != nil && rank > 0 {
			continue
		}
		if found[f] == nil || rank < ranks[f] {
			found[f], ranks[f] = object[name], rank
		}
	}
	for f, path := range p.paths {
		if value := follow(object, path); value != nil {
			found[f] = value
		}
		if fault := p.take(field(f), found[f]); fault != nil {
			return fault
		}
	}
	return nil
}

// follow returns nil if the path leads nowhere. A name may itself hold dots.
func follow(object map[string]json.RawMessage, path []string) json.RawMessage {
	if value := object[strings.Join(path, ".")]; len(path) > 0 && value != nil && string(value) != "null" {
		return value
	}
	var inner map[string]json.RawMessage
	if len(path) < 2 || json.Unmarshal(object[path[0]], &inner) != nil {
		return nil
	}
	return follow(inner, path[1:])
}

func (p *Parser) take(f field, value json.RawMessage) *Fault {
	switch {
	case value == nil:
	case value[0] == '"':
		var text string
		_ = json.Unmarshal(value, &text) // it was checked as a part of its object
		if lost := strings.Count(text, "\ufffd"); lost > bytes.Count(value, []byte("\ufffd"))+bytes.Count(bytes.ToLower(value), []byte(`\ufffd`)) {
			return faultf("the %s holds half of a UTF-16 surrogate pair", f)
		}
		p.values[f], p.hasTitle = []byte(text), p.hasTitle || f == titleField
	case value[0] == '-' || value[0]-'0' < 10 || f == hiddenField:
		p.values[f] = value
	case f == categoriesField && json.Unmarshal(value, &p.categories) == nil:
	case f <= opField || p.options.Items || string(p.values[opField]) == "item":
		return faultf("the %s is neither text nor a number: if it lies deeper, give its path in the fields setting", f)
	}
	return nil
}

// valueEnd returns where the object or array that starts b closes, or 0, and
// its greatest depth. With lines it ends early at a line that opens an object,
// so that a broken line of JSON Lines does not take the next with it.
func valueEnd(b []byte, lines bool) (end, deepest int) {
	depth, quoted := 0, false
	for at := 0; at < len(b); at++ {
		switch c := b[at]; {
		case (c == '\n' || c == '\r') && lines && (quoted || at+1 < len(b) && b[at+1] == '{'):
			return at, deepest
		case c == '"':
			quoted = !quoted
		case quoted:
			if c == '\\' && at+1 < len(b) && b[at+1] >= ' ' {
				at++
			}
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			if depth--; depth <= 0 {
				return at + 1, deepest
			}
		}
	}
	return 0, deepest
}

// AppendJSON appends an event in the form that every Parser reads back exactly.
func AppendJSON(b []byte, e *store.Event) []byte {
	b = append(b, [...]string{`{`, `{"op":"delete",`, `{"op":"delete_user",`, `{"op":"item",`}[e.Op]...)
	if e.Op != store.OpItem {
		b = append(appendText(append(b, `"user":`...), e.User), ',')
	}
	if e.Op != store.OpDeleteUser {
		b = append(appendText(append(b, `"item":`...), e.Item), ',')
	}
	switch e.Op {
	case store.OpRate:
		b = append(strconv.AppendFloat(append(b, `"rating":`...), float64(e.Rating), 'f', -1, 32), ',')
	case store.OpItem:
		change := struct {
			Title      *string   `json:"title,omitempty"`
			Categories *[]string `json:"categories,omitempty"`
			Hidden     *bool     `json:"hidden,omitempty"`
		}(*e.Change)
		if change.Categories != nil && *change.Categories == nil {
			change.Categories = new([]string{})
		}
		if fields, _ := json.Marshal(change); len(fields) > 2 { // these types always encode
			b = append(append(b, fields[1:len(fields)-1]...), ',')
		}
	}
	if e.Time != NoTime {
		b = append(time.Unix(0, e.Time).UTC().AppendFormat(append(b, `"timestamp":"`...), time.RFC3339Nano), `",`...)
	}
	return append(b[:len(b)-1], '}')
}

func appendText(b, text []byte) []byte {
	for _, c := range text {
		if c < ' ' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(string(text)) // a string always encodes
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), text...), '"')
}
