package network

import (
	"math"
	"math/rand/v2"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// Schedule says how long and how fast a network learns.
type Schedule struct {
	Epochs int
	Rate   float32 // at the start; it falls to zero
}

const (
	batchSize   = 32
	weightDecay = 1e-3 // of the hidden layer

	// batchParts is how many sums a batch is cut into. It is fixed, so that the number of threads cannot change a result.
	batchParts = 4
)

// StandardiseAll changes the examples' features in place.
func (n *Network) StandardiseAll(team *dense.Team, examples []*Example) {
	team.Each(len(examples), func(_, i int) { n.Standardise(&examples[i].Features) })
}

// Learn fits n to examples whose features it has standardised. An example's loss is minus the logarithm
// of a taken item's softmax among those that were not taken, averaged over the taken ones.
func (n *Network) Learn(team *dense.Team, examples []*Example, plan Schedule, random *rand.Rand) {
	parts := make([]gradient, batchParts)
	for i := range parts {
		parts[i] = newGradient(n)
	}
	var forWeights, forOutput adam
	examples = slices.Clone(examples)
	steps := plan.Epochs * ((len(examples) + batchSize - 1) / batchSize)
	step := 0
	for range plan.Epochs {
		random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
		for batch := range slices.Chunk(examples, batchSize) {
			sum := n.batchGradient(team, parts, batch)
			rate := plan.Rate * (1 - float32(step)/float32(steps))
			step++
			forWeights.step(n.weights, sum.weights, rate, step)
			forOutput.step(n.output[:hiddenUnits], sum.output, rate, step)
		}
	}
}

// batchGradient returns the gradient of a batch's summed loss and of the weight decay. It lives in parts.
func (n *Network) batchGradient(team *dense.Team, parts []gradient, batch []*Example) *gradient {
	team.Each(len(parts), func(_, part int) {
		clear(parts[part].weights)
		clear(parts[part].output)
		for i := part; i < len(batch); i += len(parts) {
			parts[part].add(n, batch[i])
		}
	})
	sum := &parts[0]
	for i := range parts[1:] {
		addScaled(sum.weights, parts[i+1].weights, 1)
		addScaled(sum.output, parts[i+1].output, 1)
	}
	decay := weightDecay * float32(len(batch))
	addScaled(sum.weights[:hiddenUnits*len(n.features)], n.weights, decay)
	addScaled(sum.output, n.output, decay)
	return sum
}

func addScaled(sum, values []float32, factor float32) {
	for i := range sum {
		sum[i] += factor * values[i]
	}
}

// gradient is of the loss of some examples, with the buffers to find it.
type gradient struct {
	weights, output []float32

	activations Activations
	slopes      Matrix // one row: the slope of the loss in each item's score
	active      Matrix // one row: those slopes where a unit is active, and zeros elsewhere
	products    [mostFeatures]float32
}

func newGradient(n *Network) gradient {
	return gradient{weights: make([]float32, len(n.weights)), output: make([]float32, hiddenUnits)}
}

// add adds the gradient of an example's loss.
func (g *gradient) add(n *Network, e *Example) {
	scores := n.Scores(&g.activations, &e.Features)
	g.slopes.Reset(1, len(scores))
	slopes := g.slopes.Row(0)
	for i, score := range scores {
		slopes[i] = score + e.Offsets[i]
	}
	toSlopes(slopes, e.Taken)

	hidden := &g.activations.hidden
	kernel.Dots(g.products[:], g.slopes.data, hidden.data, rowNumbers[:hiddenUnits])
	addScaled(g.output, g.products[:], 1)
	g.active.Reset(1, len(scores))
	features := len(n.features)
	for unit := range hiddenUnits + 1 {
		active := g.slopes.data
		if unit < hiddenUnits {
			active = g.active.data
			maskInactive(active, g.slopes.data, hidden.paddedRow(unit))
		}
		kernel.Dots(g.products[:], active, e.Features.data, rowNumbers[:features])
		addScaled(g.weights[unit*features:][:features], g.products[:], n.output[unit])
	}
}

// maskInactive copies the slopes where a unit's value is positive, and zeros elsewhere.
func maskInactive(out, slopes, unit []float32) {
	for i, value := range unit {
		positive := uint32(-int32(math.Float32bits(value)) >> 31)
		out[i] = math.Float32frombits(math.Float32bits(slopes[i]) & positive)
	}
}

// toSlopes turns scores into the loss's slopes in them, in place. So many taken items come first.
func toSlopes(scores []float32, taken int) {
	highest := slices.Max(scores)
	for i, score := range scores {
		scores[i] = exp(score - highest)
	}
	var others, factor float32
	for _, odds := range scores[taken:] {
		others += odds
	}
	for i, odds := range scores[:taken] {
		share := 1 / (float32(taken) * (odds + others))
		scores[i] = -others * share
		factor += share
	}
	for i := taken; i < len(scores); i++ {
		scores[i] *= factor
	}
}

// adam is the optimiser of Kingma and Ba, for one array of parameters.
type adam struct {
	means, squares []float32
}

func (a *adam) step(parameters, gradient []float32, rate float32, step int) {
	const meanRate, squareRate = 0.1, 0.01
	if a.means == nil {
		a.means = make([]float32, len(parameters))
		a.squares = make([]float32, len(parameters))
	}
	meanBias := float32(1 - math.Pow(1-meanRate, float64(step)))
	squareBias := float32(1 - math.Pow(1-squareRate, float64(step)))
	for i := range parameters {
		a.means[i] += meanRate * (gradient[i] - a.means[i])
		a.squares[i] += squareRate * (gradient[i]*gradient[i] - a.squares[i])
		size := float32(math.Sqrt(float64(a.squares[i]/squareBias))) + 1e-6
		parameters[i] -= rate * a.means[i] / meanBias / size
		if math.Abs(float64(parameters[i])) < 1e-10 {
			parameters[i] = 0 // subnormal floats are slow
		}
	}
}
