package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// MaxDepth bounds how deep objects and arrays may be nested.
const MaxDepth = 32

var (
	errNotObject = errors.New("an event must be one JSON object, in UTF-8")
	errTooDeep   = fmt.Errorf("the JSON is nested deeper than %d levels", MaxDepth)
)

// AddJSON adds the members of a JSON object. A string that holds half of a surrogate
// pair is added as Bytes that are not UTF-8, as replacing the half would make two ids one.
func (d *Document) AddJSON(text []byte) error {
	if !json.Valid(text) {
		return syntaxError(text)
	}
	s := scanner{document: d, text: text, names: string(text)}
	if s.peek() != '{' || !utf8.Valid(text) {
		return errNotObject
	}
	return s.contents(1)
}

func syntaxError(text []byte) error {
	var discarded struct{}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &discarded)); ok {
		return fmt.Errorf("the JSON is malformed at byte %d", syntax.Offset)
	}
	return errNotObject
}

// scanner walks JSON that is known to be valid. encoding/json's own Decoder allocates for each token.
type scanner struct {
	document *Document
	text     []byte
	names    string // a copy of text, so that each name is a slice of it
	at       int
}

// peek moves to the next value, name or closing bracket, and returns its first byte.
func (s *scanner) peek() byte {
	for s.text[s.at] <= ' ' || s.text[s.at] == ',' || s.text[s.at] == ':' {
		s.at++
	}
	return s.text[s.at]
}

// contents adds what lies between the bracket at s.at and its match.
func (s *scanner) contents(depth int) error {
	if depth > MaxDepth {
		return errTooDeep
	}
	named := s.text[s.at] == '{'
	s.at++
	for c := s.peek(); c != '}' && c != ']'; c = s.peek() {
		name := ""
		if named {
			name = s.name()
		}
		if err := s.value(name, depth); err != nil {
			return err
		}
	}
	s.at++
	return nil
}

func (s *scanner) name() string {
	start := s.at
	if escaped := s.skipString(); escaped {
		name, _ := Unquote(s.text[start:s.at])
		return string(name)
	}
	return s.names[start+1 : s.at-1]
}

func (s *scanner) value(name string, depth int) error {
	d := s.document
	switch s.peek() {
	case '{':
		d.BeginObject(name)
	case '[':
		d.BeginArray(name)
	case '"':
		s.stringValue(name)
		return nil
	default:
		s.literal(name)
		return nil
	}
	err := s.contents(depth + 1)
	d.End()
	return err
}

var notUTF8 = []byte{0xFF}

func (s *scanner) stringValue(name string) {
	start := s.at
	if escaped := s.skipString(); !escaped {
		s.document.AddText(name, s.text[start+1:s.at-1])
		return
	}
	text, whole := Unquote(s.text[start:s.at])
	if whole {
		s.document.AddText(name, text)
	} else {
		s.document.AddBytes(name, notUTF8)
	}
}

// skipString moves past the string at s.at, and reports whether it has an escape.
func (s *scanner) skipString() (escaped bool) {
	at := s.at + 1
	for ; s.text[at] != '"'; at++ {
		if s.text[at] == '\\' {
			escaped = true
			at++
		}
	}
	s.at = at + 1
	return escaped
}

// literal adds a number, true, false or null.
func (s *scanner) literal(name string) {
	start := s.at
	for c := s.text[s.at]; c > ' ' && c != ',' && c != '}' && c != ']'; c = s.text[s.at] {
		s.at++
	}
	switch text := s.text[start:s.at]; text[0] {
	case 'n':
		s.document.AddNull(name)
	case 't', 'f':
		s.document.add(name, Bool, text)
	default:
		s.document.add(name, Number, text)
	}
}

// Unquote decodes a JSON string. It fails if that is malformed, or holds half of a surrogate pair.
func Unquote(quoted []byte) (text []byte, ok bool) {
	var decoded string
	if err := json.Unmarshal(quoted, &decoded); err != nil {
		return nil, false
	}
	replaced := strings.Count(decoded, "\ufffd")
	if replaced > 0 {
		replaced -= bytes.Count(quoted, []byte("\ufffd")) + bytes.Count(bytes.ToLower(quoted), []byte(`\ufffd`))
	}
	return []byte(decoded), replaced <= 0
}
