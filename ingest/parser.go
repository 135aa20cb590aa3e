package ingest

import (
	"bytes"
	"slices"

	"fancl/internal/input/document"
	"fancl/internal/input/survey"
	"fancl/internal/support/hugepages"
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
	if e.From != nil {
		e.From = b.copyID(e.From)
	}
	b.Events = append(hugepages.Grow(b.Events, 1), *e)
}

// next appends an empty event. Filling it in place is faster than add.
func (b *Batch) next() *store.Event {
	if len(b.Events) == cap(b.Events) {
		b.Events = hugepages.Grow(b.Events, 1)
	}
	b.Events = append(b.Events, store.Event{})
	return &b.Events[len(b.Events)-1]
}

func (b *Batch) copyID(id []byte) []byte {
	b.ids = append(b.ids, id...)
	return b.ids[len(b.ids)-len(id):]
}

// Parser reads events. It is for one goroutine.
type Parser struct {
	// These follow from the options.
	options     Options
	usualOp     store.Op             // of an event that names none
	mappings    [fieldCount]*mapping // nil for a field that goes by its names
	mapped      []*mapping           // those that are not nil
	types       eventTypes           // nil unless the options have some
	sums        bool                 // a pair's events add up
	wholeIDs    bool                 // the JSON number 12.0 is the id 12
	times       timeParser
	changeTimes timeParser // for the times of a change feed, to which no setting applies
	partition   partition
	decoder     document.Decoder // nil without a schema registry

	// These hold the message being read.
	document       document.Document
	inner          document.Document // JSON within one of its strings
	key            document.Document
	usedKey        bool           // key is that of this message, and completes it
	schema         document.Value // beside a payload of Kafka Connect
	selection      selection
	innerSelection selection
	record         record
	splitter       splitter

	// These spare work on the next.
	names        nameCache
	shapes       []*shape // the latest first
	spareShape   *shape
	stencils     [longestUsual + 1][]*stencil // by length
	recordShapes []*recordShape               // the latest first
	lastShape    *recordShape                 // of the last record, if it had a known one
	row          record                       // of delimited text
	rowLayout    *layout                      // whose columns row holds

	// These are for the report.
	survey  *survey.Survey // may be nil
	sources [fieldCount]string
	feed    string
}

// NewParser checks the options.
func NewParser(options Options) (*Parser, error) {
	p := &Parser{options: options, survey: options.Survey, names: nameCache{items: options.Items}}
	p.sums = options.sums()
	p.partition = newPartition(options.Partition)
	if options.Items {
		p.usualOp = store.OpItem
	}
	if options.Verbatim {
		p.options.TopicFormat = ""
		p.times.keepsZero = true
		return p, nil
	}
	if options.NewDecoder != nil {
		p.decoder = options.NewDecoder()
	}
	var err error
	p.types, err = parseEventTypes(&options)
	if err != nil {
		return nil, err
	}
	if err := p.setFields(options.Fields); err != nil {
		return nil, err
	}
	if err := p.times.setZone(options.TimeZone); err != nil {
		return nil, err
	}
	return p, p.times.setFormat(options.TimeFormat)
}

func (p *Parser) setFields(fields map[string]string) (err error) {
	p.mappings, err = parseMappings(fields)
	p.mapped = slices.DeleteFunc(slices.Clone(p.mappings[:]), func(m *mapping) bool { return m == nil })
	return err
}

// Parse adds a message's events to b: JSON, or a line user,item,rating[,timestamp].
// An event with no timestamp gets fallback, in Unix nanoseconds. Most messages give one
// event. One that lists items gives one for each, and a header or an ignored type none.
func (p *Parser) Parse(b *Batch, message []byte, fallback int64) *Fault {
	if len(message) > MaxEventBytes {
		return faultTooLong
	}
	if p.parseFlatJSON(b, message, fallback) {
		return nil
	}
	if fault := binaryFault(message); fault != nil {
		return fault
	}
	message = bytes.TrimSpace(bytes.TrimPrefix(message, byteOrderMark))
	if len(message) == 0 {
		return faultf("the message is empty: send one event to a message")
	}
	if startsJSON(message) {
		if fault := p.checkFormat(formatJSON); fault != nil {
			return fault
		}
		return p.parseJSON(b, message, fallback)
	}
	if fault := p.checkFormat(formatCSV); fault != nil {
		return fault
	}
	return p.parseLine(b, message, fallback)
}

// The values of Options.TopicFormat.
const (
	formatJSON     = "json"
	formatCSV      = "csv"
	formatRegistry = "registry"
)

func (p *Parser) checkFormat(format string) *Fault {
	if pinned := p.options.TopicFormat; pinned != "" && pinned != format {
		return faultf("the message is not in the format %s, which topic_format demands", pinned)
	}
	return nil
}

// These are the layouts of a message that is one row.
var (
	plainLayout = layout{columns: []field{userField, itemField, ratingField, timeField}}
	clickLayout = layout{columns: []field{userField, itemField, timeField}}
	itemLayout  = layout{columns: []field{itemField, titleField, categoriesField}}
)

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
	l := &plainLayout
	switch {
	case p.options.Items:
		l = &itemLayout
	case p.options.Implicit && len(cells) == 3 && isWrittenDate(cells[2]):
		l = &clickLayout
	}
	if isHeader, fault := p.checkHeaderLine(cells, l); isHeader {
		return p.skipUnless(fault)
	}
	return p.parseRow(b, cells, l, fallback)
}

// checkHeaderLine knows the header of a file that was sent line by line. As the
// lines may be spread over partitions, it cannot change how they are read.
func (p *Parser) checkHeaderLine(cells [][]byte, l *layout) (isHeader bool, fault *Fault) {
	for _, cell := range cells {
		if slices.ContainsFunc(cell, isDigit) {
			return false, nil
		}
	}
	var fields []field
	for place, cell := range cells {
		fields = append(fields, p.names.lookup(place, string(cell)).field)
	}
	if !slices.Contains(fields, l.columns[0]) || !slices.Contains(fields, l.columns[1]) {
		return false, nil
	}
	if !slices.Equal(fields[:2], l.columns[:2]) {
		return true, faultf("the message is a header whose columns do not start with %s,%s, as lines on a topic must: "+
			"send JSON, or use fancl import", l.columns[0], l.columns[1])
	}
	return true, nil
}
