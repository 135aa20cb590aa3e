package factor

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"fancl/internal/cluster/collective"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// The settings of the interest model that are not searched for. They did best across the sets that docs/internals/model.md lists.
const (
	// A row's targets shrink as its count to these powers, so that busy users and hits do not take up all the factors.
	userPower, itemPower = 0.25, 0.3
	// priorEntries are added to that count, so that a row of few entries does not stand out.
	priorEntries = 20

	// In a sparse matrix of picks the empty cells would drown the entries, which therefore get this share
	// of all the weight. An entry's weight beyond that of an empty cell stays within the two bounds.
	entriesShare          = 1.0 / 48
	leastAlpha, mostAlpha = 1.5, 20

	// The rank is at most usualRank. With no rating model beside it and so many
	// entries to a row, it is at most wideRank; with fewer, the tables do that work.
	usualRank, wideRank = 128, 256
	entriesForWideRows  = 16
	// Factors of over freeFloats may not outgrow the ratings in memory, unless their rank is leastRank.
	freeFloats, leastRank = 16 << 20, 32
)

func interestRankLimit(ratings *corpus.Views, implicit bool) int {
	rows := ratings.Size(corpus.Users) + ratings.Size(corpus.Items)
	highest := usualRank
	if implicit && ratings.Len() >= entriesForWideRows*rows {
		highest = wideRank
	}
	affordable := max(freeFloats, ratings.Len()/3) / rows
	return min(highest, max(leastRank, affordable/kernel.Lanes*kernel.Lanes))
}

// Alpha returns the interest model's Settings.Alpha.
func Alpha(ratings *corpus.Views, implicit bool) float64 {
	if !implicit {
		return leastAlpha
	}
	cells := float64(ratings.Size(corpus.Users)) * effectiveItems(ratings)
	return min(max(entriesShare*cells/float64(ratings.Len()), leastAlpha), mostAlpha)
}

// effectiveItems is the perplexity of the entries' items. A long tail adds
// little to it, as it adds little to the factors.
func effectiveItems(ratings *corpus.Views) float64 {
	shares := make([]float64, ratings.Size(corpus.Items))
	for item := range shares {
		shares[item] = float64(ratings.Count(corpus.Items, item)) / float64(ratings.Len())
	}
	return math.Exp(stat.Entropy(shares))
}

// rowWeights returns each row's factor on its targets. Their mean over the entries is 1.
func rowWeights(w *Workers, ratings *corpus.Views, side corpus.Side, power float64) []float32 {
	table := newCountTable(func(count int) float64 { return math.Pow(float64(count+priorEntries), -power) })
	weights := make([]float32, ratings.Rows(side))
	sum := 0.0
	for row := range weights {
		count := ratings.Count(side, row)
		weight := table.at(count)
		weights[row] = float32(weight)
		sum += weight * float64(count)
	}
	sum = collective.Total(w.groupOf(side), sum)
	for row := range weights {
		weights[row] *= float32(float64(ratings.Len()) / sum)
	}
	return weights
}
