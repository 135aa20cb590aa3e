package rank

import (
	"math"

	"fancl/model/internal/kernel"
)

const hiddenUnits = 32

// network scores an item from its features: a linear term plus one hidden layer of rectified units.
type network struct {
	// weights has a row of featureCount for each hidden unit, and a last row for the linear term.
	weights []float32
	// output weighs the rows. Its last is 1.
	output []float32
	inputs [featureCount]input
	// level is taken from a score, so that e to its power is about a chance.
	level float32
	// silent marks the features whose weights stay zero while it learns. It is not stored.
	silent [featureCount]bool
}

// input standardises one feature.
type input struct {
	low, high float32 // the range in the lessons; outside it the network knows nothing
	mean      float32
	scale     float32
}

// matrix has a row for each feature or unit, and a column for each item. That
// way the kernels run along the items. Columns beyond the items are padding.
type matrix struct {
	data    []float32
	columns int
	stride  int
}

// resize keeps m's storage if it can, and leaves its values undefined.
func (m *matrix) resize(rows, columns int) {
	m.columns = columns
	m.stride = kernel.Padded(columns)
	if cap(m.data) < rows*m.stride {
		m.data = kernel.Aligned(rows * m.stride)
	}
	m.data = m.data[:rows*m.stride]
}

func (m *matrix) row(i int) []float32       { return m.data[i*m.stride:][:m.columns] }
func (m *matrix) paddedRow(i int) []float32 { return m.data[i*m.stride:][:m.stride] }

// rowNumbers lists every row of a matrix, for the kernels that take an index.
var rowNumbers = func() (numbers [128]int32) {
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}()

// standardise changes features in place.
func (n *network) standardise(features *matrix) {
	for f, in := range n.inputs {
		kernel.Clamp(features.paddedRow(f), in.low, in.high, in.mean, in.scale)
	}
}

// activations are the buffers of a forward pass.
type activations struct {
	hidden matrix
	scores matrix
}

// forward returns the score of each column of standardised features. It lives in a.
func (n *network) forward(a *activations, features *matrix) []float32 {
	a.hidden.resize(hiddenUnits+1, features.columns)
	clear(a.hidden.data)
	weights := kernel.Strided{Data: n.weights, Row: featureCount, Col: 1}
	shape := kernel.Shape{Rows: hiddenUnits + 1, Depth: featureCount, Width: features.stride}
	kernel.MulAdd(a.hidden.data, a.hidden.stride, weights, features.data, features.stride, shape)
	rectify(a.hidden.data[:hiddenUnits*a.hidden.stride])

	a.scores.resize(1, features.columns)
	clear(a.scores.data)
	kernel.Gather(a.scores.data, a.hidden.data, rowNumbers[:hiddenUnits+1], n.output)
	return a.scores.row(0)
}

// rectify sets negative values to zero.
func rectify(values []float32) { kernel.Clamp(values, 0, math.MaxFloat32, 0, 1) }
