package network

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fancl/model/dense"
)

const testPool = 40

var testFeatures = []string{Bias, "useful", "noise", "more noise"}

// randomExamples have random features, but the taken item has more of the useful one.
func randomExamples(n int, random *rand.Rand) []*Example {
	examples := make([]*Example, n)
	for i := range examples {
		e := &Example{Taken: 1, Offsets: make([]float32, testPool)}
		e.Features.Reset(len(testFeatures), testPool)
		for item := range testPool {
			for f := range testFeatures {
				e.Features.Row(f)[item] = float32(random.NormFloat64())
			}
			e.Features.Row(BiasRow)[item] = 1
		}
		e.Features.Row(1)[0] += 2
		examples[i] = e
	}
	return examples
}

func taught(t *testing.T) *Network {
	team := dense.NewTeam(2, nil)
	t.Cleanup(team.Close)
	random := rand.New(rand.NewPCG(3, 4))
	examples := randomExamples(300, random)
	n := New(testFeatures, examples, random)
	n.StandardiseAll(team, examples)
	n.Learn(team, examples, Schedule{Epochs: 6, Rate: 0.015}, random)
	return n
}

// scoresOf scores items that differ only in the useful feature.
func scoresOf(n *Network, useful ...float32) []float32 {
	var features Matrix
	features.Reset(len(testFeatures), len(useful))
	copy(features.Row(1), useful)
	n.Standardise(&features)
	return n.Scores(new(Activations), &features)
}

// lossOf is the loss that Learn lowers, written plainly.
func lossOf(n *Network, e *Example) (loss float64) {
	scores := n.Scores(new(Activations), &e.Features)
	for taken, score := range scores[:e.Taken] {
		var others float32
		for other := e.Taken; other < len(scores); other++ {
			others += exp(scores[other] + e.Offsets[other] - score - e.Offsets[taken])
		}
		loss += math.Log1p(float64(others))
	}
	return loss / float64(e.Taken)
}

func TestTheGradientIsTheSlopeOfTheLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	examples := randomExamples(1, random)
	e := examples[0]
	e.Taken = 2
	e.Offsets[1] = 0.5
	e.Offsets[3] = 1
	n := New(testFeatures, examples, random)
	g := newGradient(n)
	g.add(n, e)
	check := func(parameters, slopes []float32) {
		const step = 1e-3
		for i, slope := range slopes {
			parameters[i] += step
			above := lossOf(n, e)
			parameters[i] -= 2 * step
			want := (above - lossOf(n, e)) / (2 * step)
			parameters[i] += step
			if math.Abs(float64(slope)-want) > 0.01 {
				t.Fatalf("parameter %d has a slope of %v, not %v", i, want, slope)
			}
		}
	}
	check(n.weights, g.weights)
	check(n.output, g.output)
}

func TestFeaturesAreClampedToTheirRangeInTheExamples(t *testing.T) {
	n := taught(t)
	if scores := scoresOf(n, 0, n.inputs[1].high, 1000); scores[1] <= scores[0] || scores[2] != scores[1] {
		t.Errorf("a usual value, the highest seen and one far above it score %v", scores)
	}
}

func TestARangeLeavesOutWhatOnlyAFewExamplesHave(t *testing.T) {
	const outlier = 100
	for outliers, inRange := range map[int]bool{1: false, 10: true} {
		examples := randomExamples(400, rand.New(rand.NewPCG(1, 2)))
		for _, e := range examples[:outliers] {
			copy(e.Features.Row(1), []float32{-outlier, outlier})
		}
		in := measureInput(examples, 1)
		if (in.low == -outlier) != inRange || (in.high == outlier) != inRange {
			t.Errorf("with %d of 400 examples far out, the range is %v to %v", outliers, in.low, in.high)
		}
	}
}

func TestAFeatureThatIsLeftOutCountsForNothing(t *testing.T) {
	if scores := scoresOf(taught(t).LimitedTo([]string{Bias, "noise"}), -2, 2); scores[0] != scores[1] {
		t.Errorf("it changes the score from %v to %v", scores[0], scores[1])
	}
}

func TestANetworkThatFollowsOneFeatureOnlyBreaksTiesByAnother(t *testing.T) {
	scores := scoresOf(taught(t).Following("noise", "useful"), -1, 0, 1)
	if !slices.IsSorted(scores) || scores[0] == scores[2] || scores[2]-scores[0] > 0.1 {
		t.Errorf("the scores are %v", scores)
	}
}
