package codec

import (
	"encoding/binary"
	"errors"
	"math"

	"fancl/model/dense"
)

// ErrMalformed means that the input is not what a [Writer] wrote.
var ErrMalformed = errors.New("model: its content is malformed")

// Reader reads what a [Writer] wrote. It trusts nothing: it checks each length
// against the input before it allocates, and refuses floats that are not finite.
//
// After the first failure every method returns a zero value, so a caller may read
// many fields and check once. It must check before it indexes what it has read.
type Reader struct {
	data   []byte // still to read
	failed bool
}

// NewReader returns a Reader of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Require fails the reader unless ok.
func (r *Reader) Require(ok bool) {
	if !ok {
		r.failed = true
	}
}

// Failed reports whether any read or requirement has failed.
func (r *Reader) Failed() bool { return r.failed }

// Finish returns ErrMalformed if the reader has failed, or if input is left over.
func (r *Reader) Finish() error {
	if r.failed || len(r.data) > 0 {
		return ErrMalformed
	}
	return nil
}

// Bytes returns the next n bytes of the input itself, or nil after a failure.
func (r *Reader) Bytes(n int) []byte {
	r.Require(uint(n) <= uint(len(r.data)))
	if r.failed {
		return nil
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

// Int reads a number that is not negative.
func (r *Reader) Int() int {
	const largest = 1 << 48
	value, size := binary.Uvarint(r.data)
	r.Require(size > 0 && value <= largest)
	if r.failed {
		return 0
	}
	r.data = r.data[size:]
	return int(value)
}

// Count reads the length of a list whose elements take at least a byte each.
func (r *Reader) Count() int {
	n := r.Int()
	r.Require(n <= len(r.data))
	if r.failed {
		return 0
	}
	return n
}

// Bool reads a flag.
func (r *Reader) Bool() bool { return r.Int() == 1 }

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes(r.Count())) }

// Texts reads a list of strings.
func (r *Reader) Texts() (texts []string) {
	for range r.Count() {
		texts = append(texts, r.Text())
	}
	return texts
}

// Section calls read with a reader of the next section alone. What that leaves unread is passed over.
func (r *Reader) Section(read func(section *Reader)) {
	length := min(r.Uint64(), math.MaxInt)
	section := NewReader(r.Bytes(int(length)))
	if !r.failed {
		read(section)
		r.Require(!section.failed)
	}
}

// Uint64 reads eight bytes.
func (r *Reader) Uint64() uint64 {
	packed := r.Bytes(8)
	if r.failed {
		return 0
	}
	return binary.LittleEndian.Uint64(packed)
}

// Float64 reads a finite number.
func (r *Reader) Float64() float64 {
	value := math.Float64frombits(r.Uint64())
	r.Require(math.Abs(value) <= math.MaxFloat64)
	return value
}

// Float64s reads a list of finite numbers.
func (r *Reader) Float64s() []float64 {
	values := make([]float64, r.Count())
	for i := range values {
		values[i] = r.Float64()
	}
	return values
}

// Int32s reads a list of numbers, which must be below limit.
func (r *Reader) Int32s(limit int32) []int32 {
	values := make([]int32, r.Count())
	for i := range values {
		value := r.Int()
		r.Require(value < int(limit))
		values[i] = int32(value)
	}
	if r.failed {
		return nil
	}
	return values
}

// Vector reads n finite numbers. The result is padded with zeros, as a row of a dense.Matrix is.
func (r *Reader) Vector(n int) []float32 { return r.Matrix(1, n).Data }

// Floats reads n finite numbers, or returns nil after a failure.
func (r *Reader) Floats(n int) []float32 {
	values := r.Vector(n)
	if r.failed {
		return nil
	}
	return values[:n]
}

// Matrix reads finite entries. The shape comes from the caller, who knows what
// it must be: the kernels check no bounds.
func (r *Reader) Matrix(rows, cols int) dense.Matrix {
	const maxDimension = 1 << 28 // so that the size cannot overflow
	r.Require(uint(rows) <= maxDimension && uint(cols) <= maxDimension)
	packed := r.Bytes(4 * rows * cols)
	if r.failed {
		return dense.Matrix{}
	}
	m := dense.New(rows, cols)
	for i := range rows {
		r.unpack(m.Row(i)[:cols], packed[4*i*cols:])
	}
	return m
}

func (r *Reader) unpack(row []float32, packed []byte) {
	const exponent = 0xff << 23 // all ones in NaN and the infinities
	var highest uint32
	for j := range row {
		bits := binary.LittleEndian.Uint32(packed[4*j : 4*j+4])
		highest = max(highest, bits&exponent)
		row[j] = math.Float32frombits(bits)
	}
	r.Require(highest != exponent)
}
