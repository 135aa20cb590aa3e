package ingest

import (
	"bytes"
	"regexp"

	"fancl/internal/input/document"
)

// bracketedID is a line's first cell that only looks like JSON, such as a GUID in braces.
var bracketedID = regexp.MustCompile(`^(\{[\w-]+\}|\[[\w -]+\])[^\r\n]`)

// quotedObject starts JSON that was encoded twice.
var quotedObject = regexp.MustCompile(`^"\{(\s|\\[nrt])*\\"`)

func startsJSON(text []byte) bool {
	switch text[0] {
	case '{', '[':
		return byteIs(text, 1, '"') || !bracketedID.Match(text)
	case '"':
		return quotedObject.Match(text)
	}
	return false
}

// parseJSON reads any JSON event.
func (p *Parser) parseJSON(b *Batch, text []byte, fallback int64) *Fault {
	if byteIs(text, 0, '"') {
		if inner, ok := document.Unquote(text); ok {
			text = bytes.TrimSpace(inner)
		}
	}
	p.document.Reset()
	if err := p.document.AddJSON(text); err != nil {
		if _, depth := valueEnd(text, false); depth > document.MaxDepth {
			return faultf("the JSON is nested deeper than %d levels", document.MaxDepth)
		}
		return &Fault{Reason: err.Error()}
	}
	fault := p.parseDocument(b, fallback)
	if fault == nil {
		p.learnShape(text)
	}
	return fault
}
