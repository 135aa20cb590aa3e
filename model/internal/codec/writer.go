// Package codec writes and reads the numbers and arrays of which a stored model
// is made. Integers are unsigned varints, and floats are little-endian IEEE 754.
// Each method of [Writer] has one of the same name in [Reader].
package codec

import (
	"encoding/binary"
	"math"
	"slices"

	"fancl/model/dense"
)

// Writer appends values to Data.
type Writer struct {
	Data []byte
}

// Int writes a number that is not negative.
func (w *Writer) Int(n int) { w.Data = binary.AppendUvarint(w.Data, uint64(n)) }

// Count writes the length of a list whose elements follow, and take at least a byte each.
func (w *Writer) Count(n int) { w.Int(n) }

// Bool writes 1 for true and 0 for false.
func (w *Writer) Bool(value bool) {
	if value {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Text writes a string with its length.
func (w *Writer) Text(s string) {
	w.Count(len(s))
	w.Data = append(w.Data, s...)
}

// Texts writes strings with their count.
func (w *Writer) Texts(texts []string) {
	w.Count(len(texts))
	for _, text := range texts {
		w.Text(text)
	}
}

// Section writes the length of all that write adds, before it, so that a reader can pass over it.
func (w *Writer) Section(write func()) {
	w.Uint64(0)
	start := len(w.Data)
	write()
	binary.LittleEndian.PutUint64(w.Data[start-8:], uint64(len(w.Data)-start))
}

// Bytes returns room for the next n bytes, which the caller must fill at once. Their count is not written.
func (w *Writer) Bytes(n int) []byte {
	start := len(w.Data)
	w.Data = slices.Grow(w.Data, n)[:start+n]
	return w.Data[start:]
}

// Uint64 writes eight bytes.
func (w *Writer) Uint64(value uint64) { w.Data = binary.LittleEndian.AppendUint64(w.Data, value) }

// Float64 writes a finite number.
func (w *Writer) Float64(value float64) { w.Uint64(math.Float64bits(value)) }

// Float64s writes finite numbers with their count.
func (w *Writer) Float64s(values []float64) {
	w.Count(len(values))
	for _, value := range values {
		w.Float64(value)
	}
}

// Int32s writes numbers that are not negative, with their count.
func (w *Writer) Int32s(values []int32) {
	w.Count(len(values))
	for _, value := range values {
		w.Int(int(value))
	}
}

// Vector writes exactly n finite numbers, without their count: values, cut short or padded with zeros.
func (w *Writer) Vector(values []float32, n int) {
	packed := w.Bytes(4 * n)
	clear(packed[4*min(n, len(values)):])
	for i, value := range values[:min(n, len(values))] {
		binary.LittleEndian.PutUint32(packed[4*i:], math.Float32bits(value))
	}
}

// Floats writes finite numbers without their count.
func (w *Writer) Floats(values []float32) { w.Vector(values, len(values)) }

// Matrix writes m's entries row by row, without its shape or its padding.
func (w *Writer) Matrix(m dense.Matrix) {
	for i := range m.Rows {
		w.Vector(m.Row(i), m.Cols)
	}
}
