// Package document holds one decoded message or row as a tree of named values.
// JSON, Avro, Protobuf and Parquet are all decoded into it, so that package
// ingest finds the fields of an event in one way for all of them.
package document

import (
	"context"
	"errors"
	"io"
	"math"
	"math/big"
	"strconv"
	"time"
)

// Decoder decodes messages in a schema registry's framing. It is for one goroutine.
type Decoder interface {
	// Decode adds the members of a message to d, which is empty. An error that wraps
	// ErrUnavailable means "try again". Any other means that the message can never be
	// read; its text is stored, so it must not quote the message.
	Decode(ctx context.Context, d *Document, message []byte) error
	// DecodeKey is Decode for a message's key, whose schemas a registry keeps under another subject.
	DecodeKey(ctx context.Context, d *Document, key []byte) error
}

// ErrUnavailable marks a failure that is not the message's fault.
var ErrUnavailable = errors.New("the schema registry is unavailable")

// Source yields the rows of a file.
type Source interface {
	// Next adds the members of the next row to d, which is empty. After the last it returns io.EOF.
	Next(d *Document) error
}

// Sheet is CSV that was made from the cells of a workbook, so that each cell is known to be in its column.
type Sheet interface {
	io.Reader
	// MayBeRounded reports whether some digits came from a number longer than a spreadsheet keeps.
	MayBeRounded(digits []byte) bool
}

// ColumnSource is a Source that can leave out whole columns, so that they cost nothing.
type ColumnSource interface {
	Source
	// Names returns the names of a row's members.
	Names() []string
	// Omit makes the member at a place null in each row. It is called before Next.
	Omit(place int)
}

// Kind is the type of a value.
type Kind uint8

// The kinds of values.
const (
	Null Kind = iota
	Text
	Number
	Bool
	Bytes     // not known to be UTF-8
	Time      // an instant
	LocalTime // the reading of a clock in an unknown zone
	Object
	Array
)

// node is one value. The values within an object or an array follow it.
type node struct {
	name    string
	text    []byte // of Text, Number, Bool and Bytes
	seconds int64  // of a time, since 1970
	nanos   int32
	size    int32 // how many nodes lie within it
	kind    Kind
	unset   bool
}

// Document is an object, built by adding its members in order. Within an array names are "".
// It keeps the slices that it is given, which must not change until the next Reset.
// Once its buffers have grown, building one allocates nothing.
type Document struct {
	nodes []node // the first is the object itself
	open  []int  // the objects and arrays that await their End
	text  []byte // holds numbers as digits
}

// Reset empties d. A new Document needs it too.
func (d *Document) Reset() {
	d.nodes = append(d.nodes[:0], node{kind: Object})
	d.open = d.open[:0]
	d.text = d.text[:0]
}

// Len returns the number of values, by which a decoder can bound its work.
func (d *Document) Len() int { return len(d.nodes) - 1 }

// Root returns the object that has been built.
func (d *Document) Root() Value {
	d.nodes[0].size = int32(len(d.nodes) - 1)
	return Value{nodes: d.nodes}
}

func (d *Document) add(name string, kind Kind, text []byte) {
	d.nodes = append(d.nodes, node{})
	n := &d.nodes[len(d.nodes)-1] // filled in place, which is faster than a copy
	n.name = name
	n.kind = kind
	n.text = text
}

// AddNull adds a member that has no value.
func (d *Document) AddNull(name string) { d.add(name, Null, nil) }

// AddText adds a string, a UUID or the symbol of an enum.
func (d *Document) AddText(name string, text []byte) { d.add(name, Text, text) }

// AddString is AddText for a string.
func (d *Document) AddString(name, text string) {
	start := len(d.text)
	d.text = append(d.text, text...)
	d.add(name, Text, d.text[start:])
}

// AddBytes adds bytes that may not be text.
func (d *Document) AddBytes(name string, data []byte) { d.add(name, Bytes, data) }

var trueText, falseText = []byte("true"), []byte("false")

// AddBool adds true or false.
func (d *Document) AddBool(name string, value bool) {
	if value {
		d.add(name, Bool, trueText)
	} else {
		d.add(name, Bool, falseText)
	}
}

// AddInt adds a whole number.
func (d *Document) AddInt(name string, value int64) {
	start := len(d.text)
	d.text = strconv.AppendInt(d.text, value, 10)
	d.add(name, Number, d.text[start:])
}

// MarkUnset notes that the last value is a zero which the message did not send. Proto3 does not tell it from one that was never set.
func (d *Document) MarkUnset() { d.nodes[len(d.nodes)-1].unset = true }

// AddUint adds a whole number that may exceed an int64.
func (d *Document) AddUint(name string, value uint64) {
	start := len(d.text)
	d.text = strconv.AppendUint(d.text, value, 10)
	d.add(name, Number, d.text[start:])
}

// AddFloat adds a number of 32 or 64 bits. NaN is null, as data frames use it.
func (d *Document) AddFloat(name string, value float64, bits int) {
	start := len(d.text)
	switch halves := int64(2 * value); {
	case math.IsNaN(value):
		d.AddNull(name)
		return
	case value >= 0 && value < 1e6 && float64(halves) == 2*value: // whole and half stars, which are much faster to write this way
		d.text = strconv.AppendInt(d.text, halves/2, 10)
		if halves%2 == 1 {
			d.text = append(d.text, ".5"...)
		}
	default:
		d.text = strconv.AppendFloat(d.text, value, 'f', -1, bits)
	}
	d.add(name, Number, d.text[start:])
}

// AddDecimal adds unscaled × 10^-scale, where unscaled is big-endian two's complement.
// A decimal of an absurd size is added as bytes.
func (d *Document) AddDecimal(name string, unscaled []byte, scale int) {
	start := len(d.text)
	text, ok := AppendDecimal(d.text, unscaled, scale)
	if !ok {
		d.AddBytes(name, unscaled)
		return
	}
	d.text = text
	d.add(name, Number, d.text[start:])
}

// AppendDecimal appends the digits of a decimal as AddDecimal takes it, with no zeros to end its fraction.
func AppendDecimal(text, unscaled []byte, scale int) ([]byte, bool) {
	const mostBytes, mostPlaces = 32, 80
	if len(unscaled) == 0 || len(unscaled) > mostBytes || scale < -mostPlaces || scale > mostPlaces {
		return text, false
	}
	whole := new(big.Int).SetBytes(unscaled)
	if unscaled[0] >= 0x80 {
		whole.Sub(whole, new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))))
	}
	value, _ := new(big.Rat).SetString(whole.String() + "e" + strconv.Itoa(-scale))
	places, _ := value.FloatPrec()
	return append(text, value.FloatString(places)...), true
}

// AddTime adds an instant.
func (d *Document) AddTime(name string, t time.Time) { d.addTime(name, Time, t) }

// AddLocalTime adds a date, or a timestamp that has no zone, given as if it were in UTC.
func (d *Document) AddLocalTime(name string, t time.Time) { d.addTime(name, LocalTime, t) }

func (d *Document) addTime(name string, kind Kind, t time.Time) {
	d.add(name, kind, nil)
	n := &d.nodes[len(d.nodes)-1]
	n.seconds = t.Unix()
	n.nanos = int32(t.Nanosecond())
}

// BeginObject starts a record, a message or a map. What is added until End lies within it.
func (d *Document) BeginObject(name string) { d.begin(name, Object) }

// BeginArray starts a list. What is added until End lies within it.
func (d *Document) BeginArray(name string) { d.begin(name, Array) }

func (d *Document) begin(name string, kind Kind) {
	d.open = append(d.open, len(d.nodes))
	d.add(name, kind, nil)
}

// End closes the innermost open object or array.
func (d *Document) End() {
	last := len(d.open) - 1
	start := d.open[last]
	d.open = d.open[:last]
	d.nodes[start].size = int32(len(d.nodes) - start - 1)
}
