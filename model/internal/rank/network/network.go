// Package network scores items from their named features, and learns to do so from examples.
// It knows nothing of users, events or sources.
package network

import (
	"math"
	"math/rand/v2"
	"slices"

	"fancl/model/internal/codec"
	"fancl/model/internal/kernel"
)

// Bias is the name of the feature that is 1 for every item. It is in BiasRow.
const (
	Bias    = "bias"
	BiasRow = 0
)

const (
	hiddenUnits  = 32
	mostFeatures = 128

	// The standard deviations of the weights before any learning.
	initialHiddenSpread = 0.15
	initialOutputSpread = 0.05

	// leastSpread bounds how far a feature is stretched, or a flag that is rarely set would swamp the rest.
	leastSpread = 0.2
	// rarePart of the examples are too few to teach anything, so a feature's range leaves out values that only they have.
	rarePart = 200
)

// Network is a linear term plus one hidden layer of rectified units.
type Network struct {
	features []string
	inputs   []input // by feature
	// weights has a row of all features for each hidden unit, and a last row for the linear term.
	weights []float32
	// output weighs those rows. Its last is 1.
	output []float32
	// level is taken from a score, so that e to its power is about a chance.
	level float32
}

// input standardises one feature.
type input struct {
	low, high float32 // the range in the examples; outside it the network knows nothing
	mean      float32
	scale     float32
}

// New returns an untrained network that standardises the examples' features.
func New(features []string, examples []*Example, random *rand.Rand) *Network {
	n := zero(features)
	for i := range hiddenUnits * len(features) {
		n.weights[i] = float32(initialHiddenSpread * random.NormFloat64())
	}
	for unit := range hiddenUnits {
		n.output[unit] = float32(initialOutputSpread * random.NormFloat64())
	}
	for f := range n.inputs {
		n.inputs[f] = measureInput(examples, f)
	}
	n.inputs[BiasRow] = input{low: 1, high: 1, scale: 1}
	return n
}

func zero(features []string) *Network {
	n := &Network{
		features: features,
		inputs:   make([]input, len(features)),
		weights:  make([]float32, (hiddenUnits+1)*len(features)),
		output:   make([]float32, hiddenUnits+1),
	}
	n.output[hiddenUnits] = 1
	return n
}

func (n *Network) clone() *Network {
	c := zero(n.features)
	copy(c.inputs, n.inputs)
	copy(c.weights, n.weights)
	copy(c.output, n.output)
	c.level = n.level
	return c
}

func measureInput(examples []*Example, f int) input {
	lows, highs := make([]float32, len(examples)), make([]float32, len(examples))
	var count, sum, squares float64
	for i, e := range examples {
		values := e.Features.Row(f)
		lows[i], highs[i] = slices.Min(values), slices.Max(values)
		for _, value := range values {
			sum += float64(value)
			squares += float64(value) * float64(value)
		}
		count += float64(len(values))
	}
	slices.Sort(lows)
	slices.Sort(highs)
	rare := len(examples) / rarePart
	mean := sum / count
	return input{
		low:   lows[rare],
		high:  highs[len(highs)-1-rare],
		mean:  float32(mean),
		scale: float32(1 / max(leastSpread, math.Sqrt(max(0, squares/count-mean*mean)))),
	}
}

// Features returns the names of the rows of the matrices that n takes. They must not be changed.
func (n *Network) Features() []string { return n.features }

// Widened returns a copy of n whose ranges take in the examples' features.
func (n *Network) Widened(examples []*Example) *Network {
	wider := n.clone()
	for f := range wider.inputs {
		seen := measureInput(examples, f)
		wider.inputs[f].low = min(n.inputs[f].low, seen.low)
		wider.inputs[f].high = max(n.inputs[f].high, seen.high)
	}
	return wider
}

// LimitedTo returns a copy of n in which all but some features count for nothing.
func (n *Network) LimitedTo(features []string) *Network {
	limited := n.clone()
	for f, name := range n.features {
		if !slices.Contains(features, name) {
			limited.inputs[f].scale = 0
		}
	}
	return limited
}

// Following returns a network that orders by one feature, and breaks its ties by another.
func (n *Network) Following(feature, tieBreak string) *Network {
	const tieWeight, usualLevel = 0.01, 5
	single := n.clone()
	single.level = usualLevel
	clear(single.weights)
	linear := single.weights[hiddenUnits*len(n.features):]
	linear[slices.Index(n.features, tieBreak)] = tieWeight
	linear[slices.Index(n.features, feature)] = 1
	return single
}

// Standardise changes features in place.
func (n *Network) Standardise(features *Matrix) {
	for f, in := range n.inputs {
		kernel.Clamp(features.paddedRow(f), in.low, in.high, in.mean, in.scale)
	}
}

// Activations are the buffers of a forward pass.
type Activations struct {
	hidden Matrix
	scores Matrix
}

// Scores returns the score of each column of standardised features. They live in a.
func (n *Network) Scores(a *Activations, features *Matrix) []float32 {
	a.hidden.Reset(hiddenUnits+1, features.columns)
	weights := kernel.Strided{Data: n.weights, Row: len(n.features), Col: 1}
	shape := kernel.Shape{Rows: hiddenUnits + 1, Depth: len(n.features), Width: features.stride}
	kernel.MulAdd(a.hidden.data, a.hidden.stride, weights, features.data, features.stride, shape)
	rectify(a.hidden.data[:hiddenUnits*a.hidden.stride])

	a.scores.Reset(1, features.columns)
	kernel.Gather(a.scores.data, a.hidden.data, rowNumbers[:hiddenUnits+1], n.output)
	return a.scores.Row(0)
}

// rectify sets negative values to zero.
func rectify(values []float32) { kernel.Clamp(values, 0, math.MaxFloat32, 0, 1) }

// Chance turns a score into about the chance that the item is the one that is taken. It is positive.
func (n *Network) Chance(score float32) float32 { return exp(score - n.level) }

// exp is positive and finite for any argument.
func exp(x float32) float32 {
	const limit = 30
	return float32(math.Exp(float64(min(max(x, -limit), limit))))
}

// Encode writes n, which may be nil, without the names of its features.
func (n *Network) Encode(w *codec.Writer) {
	w.Bool(n != nil)
	if n == nil {
		return
	}
	w.Floats(n.weights)
	w.Floats(n.output)
	w.Float64(float64(n.level))
	for _, in := range n.inputs {
		w.Floats([]float32{in.low, in.high, in.mean, in.scale})
	}
}

// Decode reads what Encode wrote for a network of the given features. It returns nil if the reader has failed.
func Decode(r *codec.Reader, features []string) *Network {
	r.Require(len(features) > BiasRow && len(features) <= mostFeatures && features[BiasRow] == Bias)
	if !r.Bool() {
		return nil
	}
	n := zero(features)
	n.weights = r.Floats(len(n.weights))
	n.output = r.Floats(len(n.output))
	n.level = float32(r.Float64())
	for f := range n.inputs {
		values := r.Floats(4)
		if r.Failed() {
			return nil
		}
		n.inputs[f] = input{low: values[0], high: values[1], mean: values[2], scale: values[3]}
	}
	return n
}
