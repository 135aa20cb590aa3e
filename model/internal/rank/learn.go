package rank

import (
	"math"
	"math/rand/v2"
	"slices"

	"fancl/model/dense"
	"fancl/model/internal/kernel"
)

// initialSpread is the standard deviation of the hidden weights before any lesson.
const initialSpread = 0.15

// newNetwork returns an untrained network that standardises the lessons' features.
func newNetwork(lessons []*lesson, random *rand.Rand) *network {
	n := &network{
		weights: make([]float32, (hiddenUnits+1)*featureCount),
		output:  make([]float32, hiddenUnits+1),
	}
	for i := range hiddenUnits * featureCount {
		n.weights[i] = float32(initialSpread * random.NormFloat64())
	}
	for unit := range hiddenUnits {
		n.output[unit] = float32(0.05 * random.NormFloat64())
	}
	n.output[hiddenUnits] = 1
	for f := range n.inputs {
		n.inputs[f] = measureInput(lessons, f)
	}
	n.inputs[featureOne] = input{low: 1, high: 1, scale: 1}
	return n
}

func measureInput(lessons []*lesson, f int) input {
	in := input{low: math.MaxFloat32, high: -math.MaxFloat32}
	var count, sum, squares float64
	for _, l := range lessons {
		for _, value := range l.features.row(f) {
			if value < in.low {
				in.low = value
			}
			if value > in.high {
				in.high = value
			}
			sum += float64(value)
			squares += float64(value) * float64(value)
		}
		count += float64(l.features.columns)
	}
	mean := sum / count
	const minSpread = 0.2 // or a rare flag would swamp the rest
	in.mean = float32(mean)
	in.scale = float32(1 / max(minSpread, math.Sqrt(max(0, squares/count-mean*mean))))
	return in
}

// widened returns a copy of n whose ranges take in the lessons' features.
func (n *network) widened(lessons []*lesson) *network {
	wider := &network{
		weights: slices.Clone(n.weights),
		output:  slices.Clone(n.output),
		inputs:  n.inputs,
		level:   n.level,
	}
	for f := range wider.inputs {
		seen := measureInput(lessons, f)
		wider.inputs[f].low = min(n.inputs[f].low, seen.low)
		wider.inputs[f].high = max(n.inputs[f].high, seen.high)
	}
	return wider
}

// limitedTo returns a copy of n that heeds only some features, and learns of no others.
func (n *network) limitedTo(features []int) *network {
	limited := &network{weights: slices.Clone(n.weights), output: slices.Clone(n.output), inputs: n.inputs}
	for f := range limited.silent {
		limited.silent[f] = !slices.Contains(features, f)
	}
	limited.silence(limited.weights)
	return limited
}

// silence clears the silent features' entries in weights, or in their gradient.
func (n *network) silence(weights []float32) {
	for i := range weights {
		if n.silent[i%featureCount] {
			weights[i] = 0
		}
	}
}

// gradient is of the loss of some lessons, with the buffers to find it.
type gradient struct {
	weights, output []float32

	activations activations
	misses      matrix // one row: each item's probability, less 1 for the one that was taken
	active      matrix // one row: the misses where a unit is active
	products    [max(featureCount, 128)]float32
}

// add adds the gradient of a lesson's loss. That is minus the logarithm of the softmax of
// a taken item among those that were not, averaged over the taken ones.
func (g *gradient) add(n *network, l *lesson) {
	scores := n.forward(&g.activations, &l.features)
	g.misses.resize(1, len(scores))
	clear(g.misses.data)
	misses := g.misses.row(0)
	for i, score := range scores {
		misses[i] = score + l.offsets[i]
	}
	toMisses(misses, l.taken)

	hidden := &g.activations.hidden
	kernel.Dots(g.products[:], g.misses.data, hidden.data, rowNumbers[:hiddenUnits])
	for unit := range hiddenUnits {
		g.output[unit] += g.products[unit]
	}
	g.active.resize(1, len(scores))
	for unit := range hiddenUnits + 1 {
		active := g.misses.data
		if unit < hiddenUnits {
			active = g.active.data
			maskInactive(active, g.misses.data, hidden.paddedRow(unit))
		}
		kernel.Dots(g.products[:], active, l.features.data, rowNumbers[:featureCount])
		row := g.weights[unit*featureCount:][:featureCount]
		for f := range row {
			row[f] += n.output[unit] * g.products[f]
		}
	}
}

// maskInactive copies the misses where a unit's value is positive, and zeros elsewhere.
func maskInactive(out, misses, unit []float32) {
	for i, value := range unit {
		positive := uint32(-int32(math.Float32bits(value)) >> 31)
		out[i] = math.Float32frombits(math.Float32bits(misses[i]) & positive)
	}
}

// toMisses turns scores into the loss's slopes in them, in place. So many taken items come first.
func toMisses(scores []float32, taken int) {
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

// exp is positive and finite for any argument.
func exp(x float32) float32 {
	const limit = 30
	return float32(math.Exp(float64(min(max(x, -limit), limit))))
}

// schedule says how long and how fast a network learns.
type schedule struct {
	epochs int
	rate   float32 // at the start; it falls to zero
	decay  float32 // of the hidden layer's weights
}

const batchSize = 32

// batchParts is how many sums a batch is cut into, whatever the number of threads.
const batchParts = 4

// learn fits n to lessons whose features it has standardised.
func (n *network) learn(team *dense.Team, lessons []*lesson, plan schedule, random *rand.Rand) {
	parts := make([]gradient, batchParts)
	for i := range parts {
		parts[i].weights = make([]float32, len(n.weights))
		parts[i].output = make([]float32, hiddenUnits)
	}
	var forWeights, forOutput adam
	lessons = slices.Clone(lessons)
	steps := plan.epochs * ((len(lessons) + batchSize - 1) / batchSize)
	step := 0
	for range plan.epochs {
		random.Shuffle(len(lessons), func(i, j int) { lessons[i], lessons[j] = lessons[j], lessons[i] })
		for batch := range slices.Chunk(lessons, batchSize) {
			sum := n.batchGradient(team, parts, batch, plan.decay)
			n.silence(sum.weights)
			rate := plan.rate * (1 - float32(step)/float32(steps))
			step++
			forWeights.step(n.weights, sum.weights, rate, step)
			forOutput.step(n.output[:hiddenUnits], sum.output, rate, step)
		}
	}
}

// batchGradient returns the gradient of a batch's summed loss and of the weight decay. It lives in parts.
func (n *network) batchGradient(team *dense.Team, parts []gradient, batch []*lesson, decay float32) *gradient {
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
	decay *= float32(len(batch))
	addScaled(sum.weights[:hiddenUnits*featureCount], n.weights, decay)
	addScaled(sum.output, n.output, decay)
	return sum
}

func addScaled(sum, values []float32, factor float32) {
	for i := range sum {
		sum[i] += factor * values[i]
	}
}

func (n *network) standardiseAll(team *dense.Team, lessons []*lesson) {
	team.Each(len(lessons), func(_, i int) { n.standardise(&lessons[i].features) })
}

// calibrate sets the level to the mean, over some lessons, of the logarithm of the softmax's divisor.
func (n *network) calibrate(lessons []*lesson) {
	const enough = 200
	lessons = lessons[:min(len(lessons), enough)]
	var a activations
	var sum float64
	for _, l := range lessons {
		scores := n.forward(&a, &l.features)
		highest := slices.Max(scores)
		var divisor float32
		for i, score := range scores {
			divisor += exp(score + l.offsets[i] - highest)
		}
		sum += float64(highest) + math.Log(float64(divisor))
	}
	n.level = float32(sum / float64(len(lessons)))
}
