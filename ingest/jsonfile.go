package ingest

import (
	"bytes"
	"regexp"

	"fancl/internal/input/document"
)

// jsonPosition is a Reader's place in a file of JSON: objects one after another, or arrays of them.
type jsonPosition struct {
	wrapped   bool // the file is an object whose only member is the array
	inArray   bool
	arrayLine int // on which the array opened
	place     int // of the last value in the array, from 1
}

var (
	jsonAfterPreface = regexp.MustCompile(`^(.*\n){1,3}\s*\[?\s*\{\s*"[^"]`)
	arrayWrapper     = regexp.MustCompile(`^\{\s*"(?i:ratings|events|items|data|rows|records)"\s*:\s*\[`)
	faultOpenArray   = fatalFault("the JSON array is not closed, or holds a value over 1 MiB: " +
		"check that the file is whole")
)

// holdsJSON reports whether a file is JSON, perhaps below a few lines of other text.
func holdsJSON(data []byte) bool {
	return startsJSON(data) || jsonAfterPreface.Match(data[:min(len(data), 2048)])
}

// startJSON moves to the array in a file such as {"ratings": [...]}.
func (r *Reader) startJSON(start int) {
	r.parser.wholeIDs = !r.parser.options.KeepIDs && !r.parser.options.Verbatim
	if opening := arrayWrapper.Find(r.input.data[start:]); opening != nil && !isOneEvent(r.input.data[start:]) {
		r.input.skip(start + len(opening) - 1)
		r.json.wrapped = true
	}
}

// isOneEvent reports whether the object that starts a file has members after
// its array, as do Canal's changes and an order that lists its items first.
func isOneEvent(data []byte) bool {
	array := data[bytes.IndexByte(data, '['):]
	end, _ := valueEnd(array, false)
	if end == 0 || !byteIs(array, skipSpace(array, end), ',') {
		return false
	}
	var d document.Document
	d.Reset()
	end, _ = valueEnd(data, false)
	if err := d.AddJSON(data[:end]); err != nil {
		return false
	}
	_, isChange, _ := findChange(d.Root())
	for member := range d.Root().All() {
		if f := fieldNamed(member.Name()); f == userField || f == anonymousField {
			return true
		}
	}
	return isChange
}

// nextJSON consumes one value, or one piece of what lies between values.
func (r *Reader) nextJSON(b *Batch, fallback int64) (line int, fault *Fault) {
	if r.skipBetweenValues() {
		return 0, nil
	}
	r.json.place++
	line = r.input.line
	if r.json.inArray && line == r.json.arrayLine {
		line = r.json.place
	}
	value, fault := r.nextValue()
	if fault != nil {
		return line, fault
	}
	value = r.parser.partition.addToJSON(value)
	if r.parser.parseFlatJSON(b, value, fallback) {
		return line, nil
	}
	return line, r.parser.parseJSON(b, value, fallback)
}

// skipBetweenValues consumes blanks, a comment or punctuation, and reports whether there was any.
func (r *Reader) skipBetweenValues() bool {
	input := r.input
	switch c := input.data[0]; {
	case c <= ' ':
		input.skip(max(1, skipSpace(input.data, 0)))
	case bytes.HasPrefix(input.data, byteOrderMark):
		input.skip(len(byteOrderMark))
	case c == '#' || c == '/' || c == '`': // a comment, or a fence of Markdown
		input.skipLine()
	case c == '[' && !r.json.inArray, c == ']' && r.json.inArray:
		r.json.inArray = !r.json.inArray
		r.json.arrayLine = input.line
		r.json.place = 0
		input.skip(1)
	case c == ',', c == '}' && r.json.wrapped && !r.json.inArray:
		input.skip(1)
	default:
		return false
	}
	return true
}

// nextValue consumes one value, or outside an array one broken line, and returns it in UTF-8.
func (r *Reader) nextValue() ([]byte, *Fault) {
	input := r.input
	ahead := input.data[:min(len(input.data), MaxEventBytes)]
	end := 0
	if ahead[0] == '{' || ahead[0] == '[' {
		end, _ = valueEnd(ahead, !r.json.inArray)
	} else if r.json.inArray && ahead[0] == '"' {
		end = quotedEnd(ahead)
	} else if r.json.inArray {
		end = max(0, bytes.IndexAny(ahead, ",]"))
	}
	if end == 0 {
		if r.json.inArray {
			input.data = nil
			return nil, faultOpenArray
		}
		end, _ = lineEnd(ahead)
		if end == MaxEventBytes {
			input.skipLine()
			return nil, faultTooLong
		}
	}
	input.skip(end)
	return input.toUTF8(ahead[:end])
}
