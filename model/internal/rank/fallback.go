package rank

import (
	"math"
	"math/rand/v2"
	"slices"

	"fancl/model/dense"
)

// learn returns a network for the lessons, or nil for taste. It first tries the
// network on lessons that are kept from it, and gives way to a source that does better there.
//
// Features that say nothing only add chance to a list. So with tryTaste, a network
// of tasteFeatures alone is preferred unless the others clearly help.
func learn(team *dense.Team, lessons []*lesson, tryTaste bool) *network {
	random := rand.New(rand.NewPCG(randomSeed, 0))
	n := newNetwork(lessons, random)
	n.standardiseAll(team, lessons)
	random.Shuffle(len(lessons), func(i, j int) { lessons[i], lessons[j] = lessons[j], lessons[i] })
	kept, taught := lessons[:len(lessons)/5], lessons[len(lessons)/5:]
	byTaste := n.limitedTo(tasteFeatures)
	n.learn(team, taught, coldSchedule, random)
	if tryTaste {
		byTaste.learn(team, taught, coldSchedule, random)
		if !clearlyFitsBetter(n, byTaste, kept) {
			n = byTaste
		}
	}
	if source, beaten := beatenBy(n, kept); beaten {
		return n.following(source)
	}
	n.learn(team, lessons, warmSchedule, random)
	n.calibrate(kept)
	return n
}

// sourceFeatures is the feature by which each source orders its items.
var sourceFeatures = [sourceCount]int{
	Interest: featureInterest,
	Latest:   featureLatest,
	Recent:   featureRecent,
	Together: featureTogether,
	Nearby:   featureNearby,
	Next:     featureNext,
	Soon:     featureSoon,
	Own:      featureOwnCount,
	Burst:    featureBurst,
	Trend:    featureTrend,
	Season:   featureSeason,
	Popular:  featurePopular,
}

// following returns a network that orders as one source does, or nil for taste.
// Popularity breaks the ties, as among the items of which that source knows nothing.
func (n *network) following(source Source) *network {
	const tieBreak, usualLevel = 0.01, 5
	if source == Interest {
		return nil
	}
	single := &network{weights: make([]float32, len(n.weights)), output: n.output, inputs: n.inputs, level: usualLevel}
	linear := single.weights[hiddenUnits*featureCount:]
	linear[featurePopular] = tieBreak
	linear[sourceFeatures[source]] = 1
	return single
}

// beatenBy returns the source whose own order is best on the lessons, if it beats the network by two standard errors.
func beatenBy(n *network, lessons []*lesson) (winner Source, beaten bool) {
	var sums, squares [sourceCount]float64
	var a activations
	for _, l := range lessons {
		gain := l.gain(n, &a)
		for source, sourceGain := range l.gains {
			lead := float64(sourceGain) - gain
			sums[source] += lead
			squares[source] += lead * lead
		}
	}
	winner = Source(slices.Index(sums[:], slices.Max(sums[:])))
	return winner, sums[winner] > 2*math.Sqrt(squares[winner])
}

// tasteFeatures are those of the factors, and of how much they have to go by.
var tasteFeatures = []int{
	featureOne, featureInterest, featureMargin, featureAppeal, featurePopular, featureEvents, featureStrength,
}

// clearlyFitsBetter reports whether n's loss on the lessons is below another's by two standard errors.
func clearlyFitsBetter(n, other *network, lessons []*lesson) bool {
	var sum, squares float64
	var a activations
	for _, l := range lessons {
		lead := l.loss(other, &a) - l.loss(n, &a)
		sum += lead
		squares += lead * lead
	}
	return sum > 2*math.Sqrt(squares)
}
