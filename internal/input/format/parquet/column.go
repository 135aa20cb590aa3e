package parquet

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"fancl/internal/input/document"
	"fancl/internal/input/format/logical"
)

// column reads the values of one leaf in the current row group.
type column struct {
	add     func(out *document.Document, name string, v *parquet.Value)
	source  *parquet.Column
	repeats bool // a row may have several values

	pages   parquet.Pages // nil once they have ended
	page    parquet.Page
	reader  parquet.ValueReader // of page; nil once it has ended
	buffer  [128]parquet.Value
	values  []parquet.Value // the unread part of buffer
	retired *retiredPages   // the Reader's
}

func newColumn(source *parquet.Column, retired *retiredPages) *column {
	return &column{source: source, add: adderFor(source.Type()), repeats: source.MaxRepetitionLevel() > 0, retired: retired}
}

// peek returns the next value, which lasts until the one after it is asked for.
func (c *column) peek() *parquet.Value {
	if len(c.values) == 0 && !c.fill() {
		panic("a column has fewer rows than its group")
	}
	return &c.values[0]
}

// take returns the next value, and moves past it.
func (c *column) take() *parquet.Value {
	v := c.peek()
	c.values = c.values[1:]
	return v
}

// fill reports whether the column has another value.
func (c *column) fill() bool {
	for len(c.values) == 0 {
		if c.reader == nil && !c.nextPage() {
			return false
		}
		n, err := c.reader.ReadValues(c.buffer[:])
		c.values = c.buffer[:n]
		switch {
		case errors.Is(err, io.EOF) || err == nil && n == 0:
			c.reader = nil
		case err != nil:
			panic(err)
		}
	}
	return true
}

func (c *column) nextPage() bool {
	switch {
	case c.page == nil:
	case c.repeats:
		c.retired.add(c.page)
	default:
		parquet.Release(c.page) // a row has one value here, and the current row's is yet to come
	}
	c.page = nil
	if c.pages == nil {
		return false
	}
	page, err := c.pages.ReadPage()
	if errors.Is(err, io.EOF) {
		_ = c.pages.Close() // it only returns buffers to their pool
		c.pages = nil
		return false
	}
	if err != nil {
		panic(err)
	}
	c.page = page
	c.reader = page.Values()
	return true
}

// retiredPages have been read to their end, though the current row may still point into them.
type retiredPages struct {
	pages []parquet.Page
	bytes int64
}

func (r *retiredPages) add(page parquet.Page) {
	r.pages = append(r.pages, page)
	r.bytes += page.Size()
	if r.bytes > maxPageBytes {
		panic(failure{errRowTooLarge})
	}
}

// release frees the pages. The row that was added last must no longer be in use.
func (r *retiredPages) release() {
	for _, page := range r.pages {
		parquet.Release(page)
	}
	*r = retiredPages{pages: r.pages[:0]}
}

// adderFor returns the function that adds a value of a type as what it means.
func adderFor(t parquet.Type) func(*document.Document, string, *parquet.Value) {
	var annotation format.LogicalTypeValue
	if t.LogicalType() != nil {
		annotation = t.LogicalType().Value
	}
	switch annotation := annotation.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		return func(out *document.Document, name string, v *parquet.Value) { out.AddText(name, v.ByteArray()) }
	case *format.UUIDType:
		return func(out *document.Document, name string, v *parquet.Value) { logical.AddUUID(out, name, v.ByteArray()) }
	case *format.Float16Type:
		return addFloat16
	case *format.DateType:
		return timeAdder(logical.Timestamp{Unit: logical.Day})
	case *format.TimestampType:
		return timeAdder(logical.Timestamp{Unit: annotation.Unit.Value.Duration(), Local: !annotation.IsAdjustedToUTC})
	case *format.TimeType:
		unit := annotation.Unit.Value.Duration()
		return func(out *document.Document, name string, v *parquet.Value) {
			logical.AddTimeOfDay(out, name, integer(v), unit)
		}
	case *format.DecimalType:
		return decimalAdder(int(annotation.Scale))
	case *format.IntType:
		if !annotation.IsSigned {
			return addUnsigned
		}
	}
	return addPhysical
}

func addPhysical(out *document.Document, name string, v *parquet.Value) {
	switch v.Kind() {
	case parquet.Boolean:
		out.AddBool(name, v.Boolean())
	case parquet.Int32, parquet.Int64:
		out.AddInt(name, integer(v))
	case parquet.Int96:
		addInt96(out, name, v)
	case parquet.Float:
		out.AddFloat(name, float64(v.Float()), 32)
	case parquet.Double:
		out.AddFloat(name, v.Double(), 64)
	case parquet.ByteArray, parquet.FixedLenByteArray:
		out.AddBytes(name, v.ByteArray())
	default:
		out.AddNull(name)
	}
}

func integer(v *parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func addUnsigned(out *document.Document, name string, v *parquet.Value) {
	if v.Kind() == parquet.Int32 {
		out.AddUint(name, uint64(v.Uint32()))
	} else {
		out.AddUint(name, v.Uint64())
	}
}

// addInt96 adds a timestamp as Spark and Hive write it: nanoseconds of the day, and the Julian day.
func addInt96(out *document.Document, name string, v *parquet.Value) {
	const julianDayOf1970 = 2_440_588
	words := v.Int96()
	nanos := int64(words[1])<<32 | int64(words[0])
	days := int64(words[2]) - julianDayOf1970
	if days == 0 && nanos == 0 {
		out.AddNull(name)
		return
	}
	out.AddTime(name, time.Unix(days*int64(logical.Day/time.Second), nanos))
}

// addFloat16 adds a float of a sign, 5 bits of exponent and 10 of fraction.
func addFloat16(out *document.Document, name string, v *parquet.Value) {
	bits := binary.LittleEndian.Uint16(v.ByteArray())
	exponent := int(bits >> 10 & 0x1f)
	fraction := float64(bits & 0x3ff)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 0x1f && fraction == 0:
		value = math.Inf(1)
	case exponent == 0x1f:
		value = math.NaN()
	}
	if bits>>15 == 1 {
		value = -value
	}
	out.AddFloat(name, value, 32)
}

func timeAdder(timestamp logical.Timestamp) func(*document.Document, string, *parquet.Value) {
	return func(out *document.Document, name string, v *parquet.Value) { timestamp.Add(out, name, integer(v)) }
}

func decimalAdder(scale int) func(*document.Document, string, *parquet.Value) {
	return func(out *document.Document, name string, v *parquet.Value) {
		if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
			out.AddDecimal(name, binary.BigEndian.AppendUint64(nil, uint64(integer(v))), scale)
		} else {
			out.AddDecimal(name, v.ByteArray(), scale)
		}
	}
}
