package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// bracketedID is a line's first cell that only looks like JSON, such as a GUID in braces.
var bracketedID = regexp.MustCompile(`^(\{[\w-]+\}|\[[\w -]+\])[^\r\n]`)

func startsJSON(text []byte) bool {
	return (text[0] == '{' || text[0] == '[') && !bracketedID.Match(text)
}

// jsonObject is an object whose members are not decoded yet.
type jsonObject map[string]json.RawMessage

// parseJSON reads any JSON event.
func (p *Parser) parseJSON(b *Batch, text []byte, fallback int64) *Fault {
	object, fault := decodeObject(text)
	if fault != nil {
		return fault
	}
	p.record = record{}
	for f, value := range p.findFields(object) {
		if fault := p.setField(field(f), value); fault != nil {
			return fault
		}
	}
	return p.addEvent(b, fallback)
}

func decodeObject(text []byte) (jsonObject, *Fault) {
	if _, depth := valueEnd(text, false); depth > maxDepth {
		return nil, faultf("the JSON is nested deeper than %d levels", maxDepth)
	}
	var object jsonObject
	err := json.Unmarshal(text, &object)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, faultf("the JSON is malformed at byte %d", syntax.Offset)
	}
	if err != nil || object == nil || !utf8.Valid(text) {
		return nil, faultf("an event must be one JSON object, in UTF-8")
	}
	return object, nil
}

// findFields returns the value of each field: by its path, or else by its best name.
func (p *Parser) findFields(object jsonObject) (found [fieldCount]json.RawMessage) {
	var ranks [fieldCount]int8
	for _, name := range slices.Sorted(maps.Keys(object)) {
		f, rank := fieldNamed([]byte(name))
		if f == noField || string(object[name]) == "null" || p.paths[f] != nil && rank > 0 {
			continue
		}
		if found[f] == nil || rank < ranks[f] {
			found[f] = object[name]
			ranks[f] = rank
		}
	}
	for f, path := range p.paths {
		if value := object.follow(path); value != nil {
			found[f] = value
		}
	}
	return found
}

// follow returns nil if the path leads nowhere. A name may itself hold dots.
func (o jsonObject) follow(path []string) json.RawMessage {
	value := o[strings.Join(path, ".")]
	if len(path) > 0 && value != nil && string(value) != "null" {
		return value
	}
	if len(path) < 2 {
		return nil
	}
	var inner jsonObject
	if err := json.Unmarshal(o[path[0]], &inner); err != nil {
		return nil
	}
	return inner.follow(path[1:])
}

// setField puts the text of a JSON value into p.record.
func (p *Parser) setField(f field, value json.RawMessage) *Fault {
	r := &p.record
	switch {
	case value == nil:
		return nil
	case value[0] == '"':
		text, whole := unquote(value)
		if !whole {
			return faultf("the %s holds half of a UTF-16 surrogate pair", f)
		}
		r.values[f] = text
		r.hasTitle = r.hasTitle || f == titleField
		return nil
	case value[0] == '-' || isDigit(value[0]) || f == hiddenField:
		r.values[f] = value
		return nil
	case f == categoriesField:
		if err := json.Unmarshal(value, &r.categories); err == nil {
			return nil
		}
	}
	if f.describesItem() && !p.options.Items && string(r.values[opField]) != "item" {
		return nil
	}
	return faultf("the %s is neither text nor a number: if it lies deeper, give its path in the fields setting", f)
}

// unquote decodes a valid JSON string. It is not whole if the decoder had to
// replace half of a surrogate pair, which would make two ids one.
func unquote(quoted []byte) (text []byte, whole bool) {
	var decoded string
	_ = json.Unmarshal(quoted, &decoded) // the caller has checked it
	written := bytes.Count(quoted, []byte("\ufffd")) + bytes.Count(bytes.ToLower(quoted), []byte(`\ufffd`))
	return []byte(decoded), strings.Count(decoded, "\ufffd") <= written
}
