package model

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

const (
	magic         = "FANCLMDL"
	formatVersion = 1
)

// ErrNewerFormat means that a later version of fancl wrote the model.
var ErrNewerFormat = errors.New("model: its format is newer than this fancl reads; upgrade fancl")

var (
	castagnoli   = crc32.MakeTable(crc32.Castagnoli)
	littleEndian = binary.LittleEndian
)

// codec writes or reads a model. One walk over the fields serves both, so the
// two cannot drift apart.
type codec struct {
	reading bool
	data    []byte // written so far, or still to read
	bad     bool
}

// bytes returns room to fill, or the next input. It is nil past the end.
func (c *codec) bytes(n int) []byte {
	switch {
	case !c.reading:
		c.data = append(c.data, make([]byte, n)...)
		return c.data[len(c.data)-n:]
	case c.bad || n > len(c.data):
		c.bad = true
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *codec) float(values ...*float64) {
	for _, value := range values {
		if b := c.bytes(8); !c.reading {
			littleEndian.PutUint64(b, math.Float64bits(*value))
		} else if b != nil {
			*value = math.Float64frombits(littleEndian.Uint64(b))
			c.bad = math.IsNaN(*value - *value)
		}
	}
}

func (c *codec) whole(value *int) {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, uint64(*value))
		return
	}
	read, n := binary.Uvarint(c.data)
	if c.bad = c.bad || n <= 0 || read > 1<<48; c.bad {
		*value = 0
		return
	}
	*value, c.data = int(read), c.data[n:]
}

// count is whole, for things that take at least a byte each.
func (c *codec) count(n int) int {
	if c.whole(&n); c.reading && n > len(c.data) {
		c.bad = true
		return 0
	}
	return n
}

func (c *codec) flag(value bool) bool {
	n := 0
	if value {
		n = 1
	}
	c.whole(&n)
	return n == 1
}

func (c *codec) text(value *string) {
	if b := c.bytes(c.count(len(*value))); c.reading {
		*value = string(b)
	} else {
		copy(b, *value)
	}
}

func (c *codec) floats(values *[]float64) {
	if n := c.count(len(*values)); c.reading {
		*values = make([]float64, n)
	}
	for i := range *values {
		c.float(&(*values)[i])
	}
}

// matrix takes the shape from its caller, as the kernels check no bounds.
func (c *codec) matrix(m *dense.Matrix, rows, cols int) {
	b := c.bytes(4 * rows * cols)
	if c.bad = c.bad || c.reading && cols == 0 && rows > 1<<28; c.bad {
		return
	}
	if c.reading {
		*m = dense.New(rows, cols)
	}
	for i := 0; i < rows && cols > 0; i++ {
		row, packed := m.Row(i)[:cols], b[4*i*cols:]
		for j := range row {
			if !c.reading {
				littleEndian.PutUint32(packed[4*j:], math.Float32bits(row[j]))
			} else if row[j] = math.Float32frombits(littleEndian.Uint32(packed[4*j:])); row[j]-row[j] != 0 {
				c.bad = true
			}
		}
	}
}

// vector leaves a padded row when it reads.
func (c *codec) vector(values *[]float32, n int) {
	m := dense.Matrix{Rows: 1, Cols: n}
	if !c.reading {
		m = dense.New(1, n)
		copy(m.Data, *values)
	}
	if c.matrix(&m, 1, n); c.reading {
		*values = m.Data
	}
}

func (c *codec) part(target **part, m *Model, interest bool) {
	if !c.flag(*target != nil) {
		return
	}
	if c.reading {
		*target = &part{}
	}
	pt, rows := *target, len(m.items)+1
	c.float(&pt.lambda, &pt.theta, &pt.biasRidge, &pt.alpha, &pt.restore, &pt.tau)
	c.floats(&pt.ridge)
	width, robust := len(pt.ridge), c.flag(pt.loss.robust)
	if c.reading && interest {
		pt.loss = interestLoss(m.scale)
		pt.loss.alpha = float32(pt.alpha)
	}
	if !interest {
		width++
		directions := pt.pattern.Cols
		if c.whole(&directions); directions == 0 || directions > widestPattern || directions%kernel.Lanes != 0 {
			c.bad = true
			return
		}
		c.float(&pt.norms.rms, &pt.norms.logMean, &pt.norms.dMean, &pt.norms.scale)
		c.matrix(&pt.pattern, rows, directions)
		c.matrix(&pt.weights, directions, width)
	}
	if c.vector(&pt.bias, rows); c.reading && !c.bad {
		pt.loss.robust, pt.bias = robust && !interest, pt.bias[:rows]
		pt.findGains()
	}
	c.matrix(&pt.basis, rows, width)
	c.matrix(&pt.r, width, width)
	c.matrix(&pt.rInverse, width, width)
	c.vector(&pt.meanSquare, width)
}

func (c *codec) model(m *Model) {
	c.text(&m.penalty)
	c.whole(&m.users)
	c.whole(&m.twin.searchedAt)
	if implicit := c.flag(m.scale.implicit); c.reading {
		m.scale.implicit = implicit
	}
	c.float(&m.scale.mean, &m.scale.spread, &m.scale.low, &m.scale.high, &m.scale.like, &m.scale.cut)
	c.float(&m.noise, &m.heldOut.RMSE, &m.heldOut.NDCG, &m.twin.holdShare)
	if n := c.count(len(m.items)); c.reading {
		m.items, m.counts = make([]string, n), make([]int, n)
	}
	for i := range m.items {
		c.text(&m.items[i])
		c.whole(&m.counts[i])
	}
	c.part(&m.rating, m, false)
	c.part(&m.interest, m, true)
	c.part(&m.twin.rating, m, false)
	c.part(&m.twin.interest, m, true)
	if c.bad = c.bad || m.main() == nil || m.scale.implicit != (m.rating == nil) || m.users == 0 || !(m.scale.spread > 0); c.bad {
		return
	}
	c.floats(&m.sigma)
	width := m.main().basis.Cols
	c.matrix(&m.toU, width, len(m.sigma)+1)
	c.matrix(&m.toV, width, len(m.sigma))
	c.vector(&m.typicalUser, width)
}

// MarshalBinary encodes m with a version and a checksum.
func (m *Model) MarshalBinary() ([]byte, error) {
	size := 1<<16 + 32*len(m.items)
	for _, pt := range []*part{m.rating, m.interest, m.twin.rating, m.twin.interest} {
		if pt != nil {
			size += 4 * (len(pt.basis.Data) + len(pt.pattern.Data) + len(pt.bias) + 3*len(pt.r.Data))
		}
	}
	c := codec{data: littleEndian.AppendUint32(append(make([]byte, 0, size), magic...), formatVersion)}
	c.model(m)
	return littleEndian.AppendUint32(c.data, crc32.Checksum(c.data, castagnoli)), nil
}

// Unmarshal reads what MarshalBinary wrote.
func Unmarshal(data []byte) (*Model, error) {
	header, end := len(magic)+4, len(data)-4
	switch {
	case end < header || string(data[:len(magic)]) != magic:
		return nil, errors.New("model: this is not a fancl model")
	case littleEndian.Uint32(data[end:]) != crc32.Checksum(data[:end], castagnoli):
		return nil, errors.New("model: its checksum is wrong")
	case littleEndian.Uint32(data[len(magic):]) > formatVersion:
		return nil, fmt.Errorf("%w (format %d)", ErrNewerFormat, littleEndian.Uint32(data[len(magic):]))
	}
	m, c := &Model{catalogue: catalogue{scale: &scale{}}}, codec{reading: true, data: data[header:end]}
	if c.model(m); c.bad || len(c.data) > 0 {
		return nil, errors.New("model: its content is malformed")
	}
	m.derive(m.users)
	return m, nil
}
