package experiment

import "math"

const (
	// alpha is the chance that an interval ever misses the true lift.
	alpha = 0.05
	// tightestAt is the size of a test at which its intervals are closest to those of a single reading. Size is
	// ab/(a+b) for groups of a and b users, so this is 2,000 in each, or 1,100 beside 10,000. Any value is valid.
	tightestAt = 1000
	// uncappedShare of the users with any value keep their own in the capped comparison.
	uncappedShare = 0.95
)

// Lift is one group's mean beside the control's, less 1.
type Lift struct{ Estimate, Low, High float64 }

// Compare returns a group's lift. That is undefined unless the control's mean is above 0, and the group's is at least 0.
// groups is how many are compared with the control. The chance that any of their intervals ever misses is about 5 % at most.
//
// The interval is the union of two: one for the values as they are, and one with the largest values capped. The first
// keeps the true lift inside. The second keeps 0 inside when a few very large values are the whole difference.
func Compare(group, control Sample, groups int) (lift Lift, defined bool) {
	if group.Users == 0 || group.Mean() < 0 || control.Mean() <= 0 {
		return Lift{}, false
	}
	var both Sample
	both.Merge(group)
	both.Merge(control)
	estimate := group.Mean()/control.Mean() - 1
	lift = Lift{Estimate: estimate, Low: estimate, High: estimate}
	for _, limit := range []int{noCap, both.quantileBin(uncappedShare)} {
		low, high := ratioInterval(group.capped(limit), control.capped(limit), alpha/float64(groups))
		lift.Low = min(lift.Low, low-1)
		lift.High = max(lift.High, high-1)
	}
	return lift, !math.IsNaN(lift.Low+lift.High) && !math.IsInf(lift.High, 0)
}

// ratioInterval bounds the ratio of two means. It takes the logarithm of the ratio as normal, by the delta method.
func ratioInterval(a, b moments, alpha float64) (low, high float64) {
	typical := math.Sqrt((a.squares + b.squares) / (a.nonzero + b.nonzero))
	meanA, varianceA := a.logMean(typical)
	meanB, varianceB := b.logMean(typical)
	margin := math.Sqrt(varianceA+varianceB) * standardErrors(a.users*b.users/(a.users+b.users), alpha)
	return math.Exp(meanA - meanB - margin), math.Exp(meanA - meanB + margin)
}

// logMean returns the logarithm of the mean, and its variance. It first adds a user with a typical
// value and one with 0, or a group in which nobody has bought yet would seem to have no variance.
func (m moments) logMean(typical float64) (value, variance float64) {
	users := m.users + 2
	mean := (m.sum + typical) / users
	spread := (m.squares+typical*typical)/users - mean*mean
	return math.Log(mean), max(spread, 0) / (users - 1) / (mean * mean)
}

// standardErrors is the half-width of the normal-mixture confidence sequence at size n, in place of a single reading's 1.96:
// sqrt(2(nρ²+1)/(nρ²) · log(sqrt(nρ²+1)/α)). GrowthBook's manual of sequential testing gives it, and this choice of ρ.
func standardErrors(n, alpha float64) float64 {
	rhoSquared := (-2*math.Log(alpha) + math.Log(1-2*math.Log(alpha))) / tightestAt
	x := n * rhoSquared
	return math.Sqrt(2 * (x + 1) / x * math.Log(math.Sqrt(x+1)/alpha))
}
