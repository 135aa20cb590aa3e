package ingest

import (
	"bytes"
	"regexp"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/feed"
	"fancl/ingest/internal/field"
	"fancl/ingest/internal/reject"
	"fancl/ingest/internal/scan"
	"fancl/ingest/internal/shape"
	"fancl/ingest/internal/stream"
	"fancl/internal/input/document"
)

// jsonFile reads a file of JSON: objects one after another, or arrays of them.
type jsonFile struct {
	input     *stream.Window
	shapes    *shape.Cache
	partition *partition

	wrapped   bool // the file is an object whose only member is the array
	inArray   bool
	arrayLine int // on which the array opened
	place     int // of the last value in the array, from 1
}

var (
	jsonAfterPreface = regexp.MustCompile(`^(.*\n){1,3}\s*\[?\s*\{\s*"[^"]`)
	arrayWrapper     = regexp.MustCompile(`^\{\s*"(?i:ratings|events|items|data|rows|records)"\s*:\s*\[`)
	faultOpenArray   = reject.Fatal("the JSON array is not closed, or holds a value over 1 MiB: " +
		"check that the file is whole")
)

// holdsJSON reports whether a file is JSON, perhaps below a few lines of other text.
func holdsJSON(data []byte) bool {
	return scan.StartsJSON(data) || jsonAfterPreface.Match(data[:min(len(data), 2048)])
}

// openJSON takes input whose JSON begins at start. In a file such as {"ratings": [...]} it moves to the array.
func openJSON(input *stream.Window, start int, p *Parser) jsonFile {
	if !p.options.KeepIDs && !p.options.Verbatim {
		p.objects.UseWholeIDs()
	}
	file := jsonFile{input: input, shapes: p.shapes, partition: newPartition(p.options.Partition)}
	if opening := arrayWrapper.Find(input.Data[start:]); opening != nil && !isOneEvent(input.Data[start:]) {
		input.Skip(start + len(opening) - 1)
		file.wrapped = true
	}
	return file
}

// isOneEvent reports whether the object that starts a file has members after
// its array, as do Canal's changes and an order that lists its items first.
func isOneEvent(data []byte) bool {
	array := data[bytes.IndexByte(data, '['):]
	end, _ := scan.ValueEnd(array, false)
	if end == 0 || !scan.ByteIs(array, scan.SkipSpace(array, end), ',') {
		return false
	}
	var d document.Document
	d.Reset()
	end, _ = scan.ValueEnd(data, false)
	if err := d.AddJSON(data[:end]); err != nil {
		return false
	}
	for member := range d.Root().All() {
		if f := field.Named(member.Name()); f == field.User || f == field.Anonymous {
			return true
		}
	}
	c, _, _ := feed.Open(d.Root())
	return c.Feed != ""
}

// next consumes one value, or one piece of what lies between values.
func (r *jsonFile) next(b *event.Batch, fallback int64) (line int, fault *Fault) {
	if r.skipBetweenValues() {
		return 0, nil
	}
	r.place++
	line = r.input.Line
	if r.inArray && line == r.arrayLine {
		line = r.place
	}
	value, fault := r.nextValue()
	if fault != nil {
		return line, fault
	}
	value = r.partition.addToJSON(value)
	if r.shapes.AddKnown(b, value, fallback) {
		return line, nil
	}
	return line, r.shapes.ReadJSON(b, value, fallback)
}

// skipBetweenValues consumes blanks, a comment or punctuation, and reports whether there was any.
func (r *jsonFile) skipBetweenValues() bool {
	input := r.input
	switch c := input.Data[0]; {
	case c <= ' ':
		input.Skip(max(1, scan.SkipSpace(input.Data, 0)))
	case bytes.HasPrefix(input.Data, stream.ByteOrderMark):
		input.Skip(len(stream.ByteOrderMark))
	case c == '#' || c == '/' || c == '`': // a comment, or a fence of Markdown
		input.SkipLine()
	case c == '[' && !r.inArray, c == ']' && r.inArray:
		r.inArray = !r.inArray
		r.arrayLine = input.Line
		r.place = 0
		input.Skip(1)
	case c == ',', c == '}' && r.wrapped && !r.inArray:
		input.Skip(1)
	default:
		return false
	}
	return true
}

// nextValue consumes one value, or outside an array one broken line, and returns it in UTF-8.
func (r *jsonFile) nextValue() ([]byte, *Fault) {
	input := r.input
	ahead := input.Data[:min(len(input.Data), stream.MaxEventBytes)]
	end := 0
	if ahead[0] == '{' || ahead[0] == '[' {
		end, _ = scan.ValueEnd(ahead, !r.inArray)
	} else if r.inArray && ahead[0] == '"' {
		end = scan.QuotedEnd(ahead)
	} else if r.inArray {
		end = max(0, bytes.IndexAny(ahead, ",]"))
	}
	if end == 0 {
		if r.inArray {
			input.Data = nil
			return nil, faultOpenArray
		}
		end, _ = scan.LineEnd(ahead)
		if end == stream.MaxEventBytes {
			input.SkipLine()
			return nil, stream.FaultTooLong
		}
	}
	input.Skip(end)
	return input.ToUTF8(ahead[:end])
}
