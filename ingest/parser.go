package ingest

import (
	"bytes"
	"fmt"
	"strings"

	"fancl/internal/document"
	"fancl/internal/hugepages"
	"fancl/store"
)

// Batch collects events, and owns the bytes of their ids.
type Batch struct {
	Events []store.Event
	ids    []byte
}

// Reset empties b for reuse.
func (b *Batch) Reset() {
	b.Events = b.Events[:0]
	b.ids = b.ids[:0]
}

// add appends an event, with copies of its ids.
func (b *Batch) add(e *store.Event) {
	e.User = b.copyID(e.User)
	e.Item = b.copyID(e.Item)
	b.Events = append(hugepages.Grow(b.Events, 1), *e)
}

func (b *Batch) copyID(id []byte) []byte {
	b.ids = append(b.ids, id...)
	return b.ids[len(b.ids)-len(id):]
}

// Parser reads events. It is for one goroutine.
type Parser struct {
	options Options
	paths   [fieldCount][]string // Options.Fields, split at the dots
	times   timeParser

	record   record // the event being read
	splitter splitter
	shape    shape
	document document.Document
	decoder  document.Decoder // nil without a schema registry
}

// NewParser checks the options.
func NewParser(options Options) (*Parser, error) {
	if options.Verbatim {
		options.Fields = nil
		options.TimeFormat = ""
	}
	p := &Parser{options: options}
	if options.NewDecoder != nil {
		p.decoder = options.NewDecoder()
	}
	for name, path := range options.Fields {
		f, _ := fieldNamed([]byte(name))
		if f == noField {
			return nil, fmt.Errorf("fields maps %q, which is none of %s", name, fieldNames())
		}
		p.paths[f] = strings.Split(path, ".")
	}
	return p, p.times.setFormat(options.TimeFormat)
}

// Parse adds a message's event to b: JSON, or a line user,item,rating[,timestamp].
// An event with no timestamp gets fallback, in Unix nanoseconds.
func (p *Parser) Parse(b *Batch, message []byte, fallback int64) *Fault {
	if len(message) > MaxEventBytes {
		return faultTooLong
	}
	if p.readFlatJSON(message) {
		return p.addEvent(b, fallback)
	}
	if fault := binaryFault(message); fault != nil {
		return fault
	}
	message = bytes.TrimSpace(bytes.TrimPrefix(message, byteOrderMark))
	switch {
	case len(message) == 0:
		return faultf("the message is empty: send one event to a message")
	case startsJSON(message):
		return p.parseJSON(b, message, fallback)
	}
	return p.parseLine(b, message, fallback)
}

// parseLine reads a message that is one row, separated by commas or tabs.
func (p *Parser) parseLine(b *Batch, line []byte, fallback int64) *Fault {
	separator := ","
	if bytes.IndexByte(line, '\t') >= 0 && bytes.IndexByte(line, ',') < 0 {
		separator = "\t"
	}
	cells, used, fault := p.splitter.split(line, separator)
	switch {
	case fault != nil:
		return fault
	case used < len(line):
		return faultf("the message has several lines: send one event to a message")
	case len(cells) < 2:
		return faultf("the message is neither a JSON object nor a line user,item,rating[,timestamp]")
	}
	return p.parseRow(b, cells, &plainLayout, fallback)
}
