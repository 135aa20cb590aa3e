package trending

import (
	"fancl/model/internal/rank/source"
	"fancl/model/internal/trend"
)

// An item takes off when it has so many events in the shortest span, such a
// share of that span's events, and so many times its share at the last run.
const (
	leastEvents = 5
	leastShare  = 0.025
	leastRise   = 8

	mostSurges = 3
)

// Surge is an item that has just taken off, and the latest place that it may have on a list, from 0.
type Surge struct {
	Item  int32
	Place int
}

// Surges returns the items that many users have taken just now and far fewer did before, the strongest
// first. A network may never have seen the like, so they get a place by rule: an item with a tenth of
// the events comes sixth or better.
func Surges(b *source.Basis, now *trend.Trend) []Surge {
	counts := now.Counts[trend.Short]
	var surges []Surge
	for _, item := range counts.Top(mostSurges, func(int32) bool { return false }) {
		share := counts.Share(item)
		if counts.Count(item) >= leastEvents && share >= leastShare && share >= leastRise*usualShare(b, item) {
			surges = append(surges, Surge{Item: item, Place: int(1 / (2 * share))})
		}
	}
	return surges
}

func usualShare(b *source.Basis, item int32) float32 {
	if !b.Knows(item) {
		return 0
	}
	return b.Counts[item] / (b.Total + source.Tiny)
}
