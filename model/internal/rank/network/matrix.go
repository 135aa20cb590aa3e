package network

import "fancl/model/internal/kernel"

// Matrix has a row for each feature or unit, and a column for each item. That
// way the kernels run along the items. Columns beyond the items are padding.
type Matrix struct {
	data    []float32
	columns int
	stride  int
}

// Reset makes m a matrix of zeros. It keeps m's storage if it can.
func (m *Matrix) Reset(rows, columns int) {
	m.columns = columns
	m.stride = kernel.Padded(columns)
	if cap(m.data) < rows*m.stride {
		m.data = kernel.Aligned(rows * m.stride)
		return
	}
	m.data = m.data[:rows*m.stride]
	clear(m.data)
}

// Row returns a row without its padding.
func (m *Matrix) Row(i int) []float32 { return m.data[i*m.stride:][:m.columns] }

func (m *Matrix) paddedRow(i int) []float32 { return m.data[i*m.stride:][:m.stride] }

// rowNumbers lists every row of a matrix, for the kernels that take an index.
var rowNumbers = func() (numbers [mostFeatures]int32) {
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}()
