package experiment

import "math"

const (
	// falseAlarms is the chance that SharesDiffer ever reports a split that is as planned.
	falseAlarms = 0.001
	// priorUsers says how far from the planned shares the test looks: as far as those of so many users would be.
	priorUsers = 100
)

// SharesDiffer reports whether groups' counts of users differ from their shares by more than chance. The shares add
// up to 1, and none is 0. It may be asked at any time: it takes the likelihood of the counts under a Dirichlet mixture
// of shares over that under the planned ones. That ratio is a martingale, so it passes 1/p with a chance of at most p.
func SharesDiffer(counts []int64, shares []float64) bool {
	var users, logRatio float64
	for i, share := range shares {
		count := float64(counts[i])
		users += count
		logRatio += logGamma(priorUsers*share+count) - logGamma(priorUsers*share) - count*math.Log(share)
	}
	logRatio -= logGamma(priorUsers+users) - logGamma(priorUsers)
	return logRatio > -math.Log(falseAlarms)
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
