package ingest

import (
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"fancl/internal/document"
)

// bracketedID is a line's first cell that only looks like JSON, such as a GUID in braces.
var bracketedID = regexp.MustCompile(`^(\{[\w-]+\}|\[[\w -]+\])[^\r\n]`)

func startsJSON(text []byte) bool {
	return (text[0] == '{' || text[0] == '[') && !bracketedID.Match(text)
}

// parseJSON reads any JSON event.
func (p *Parser) parseJSON(b *Batch, text []byte, fallback int64) *Fault {
	if _, depth := valueEnd(text, false); depth > maxDepth {
		return faultf("the JSON is nested deeper than %d levels", maxDepth)
	}
	p.document.Reset()
	if err := p.document.AddJSON(text); err != nil {
		return &Fault{Reason: err.Error()}
	}
	return p.parseDocument(b, fallback)
}

// parseDocument adds the event in p.document to b.
func (p *Parser) parseDocument(b *Batch, fallback int64) *Fault {
	p.record = record{}
	for f, value := range p.findFields(p.document.Root()) {
		if fault := p.setField(field(f), value); fault != nil {
			return fault
		}
	}
	return p.addEvent(b, fallback)
}

// findFields returns the value of each field: by its path, or else by its best name.
func (p *Parser) findFields(object document.Value) (found [fieldCount]document.Value) {
	var ranks [fieldCount]int8
	for member := range object.All() {
		f, rank := fieldNamed([]byte(member.Name()))
		if f == noField || member.Kind() == document.Null || p.paths[f] != nil && rank > 0 {
			continue
		}
		if !found[f].Exists() || rank <= ranks[f] {
			found[f] = member
			ranks[f] = rank
		}
	}
	for f, path := range p.paths {
		if value := follow(object, path); value.Kind() != document.Null {
			found[f] = value
		}
	}
	return found
}

// follow returns the value at a path. A name may itself hold dots.
func follow(object document.Value, path []string) document.Value {
	if len(path) == 0 {
		return document.Value{}
	}
	if value := object.Member(strings.Join(path, ".")); value.Kind() != document.Null {
		return value
	}
	return follow(object.Member(path[0]), path[1:])
}

// setField puts the text of a value into p.record.
func (p *Parser) setField(f field, value document.Value) *Fault {
	r := &p.record
	switch kind := value.Kind(); {
	case kind == document.Null:
		return nil
	case !utf8.Valid(value.Text()):
		return faultf("the %s is not UTF-8, or holds half of a UTF-16 surrogate pair", f)
	case kind == document.Time || kind == document.LocalTime:
		r.values[f] = value.Time().AppendFormat(nil, time.RFC3339Nano)
		return nil
	case kind != document.Object && kind != document.Array && (kind != document.Bool || f == hiddenField):
		r.values[f] = value.Text()
		r.hasTitle = r.hasTitle || f == titleField
		return nil
	case f == categoriesField && kind == document.Array:
		categories := []string{}
		for element := range value.All() {
			categories = append(categories, string(element.Text()))
		}
		r.categories = &categories
		return nil
	case f.describesItem() && !p.options.Items && string(r.values[opField]) != "item":
		return nil
	}
	return faultf("the %s is neither text nor a number: if it lies deeper, give its path in the fields setting", f)
}
