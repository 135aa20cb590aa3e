package rank

import (
	"math"
	"slices"
)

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
