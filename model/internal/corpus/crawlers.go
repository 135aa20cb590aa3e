package corpus

import "slices"

// A crawler is a user who has so many items that they say nothing about taste: a
// robot, a test account, or one id for all guests. It ties rare items to each
// other, since it is most of their audience.
const (
	minCrawlerItems = 100
	timesMedian     = 4  // a crawler has at least so many times the median user's items
	timesBusiest    = 20 // and either so many times those of the user at the 99th percentile,
	catalogShare    = 2  // or one in so many of all items, taken with no regard to popularity
)

// findCrawlers returns the numbers of the users who are crawlers.
func findCrawlers(source Source) (crawlers []int) {
	counts := sortedPositive(len(source.Index), func(u int) int { return len(source.Index[u]) })
	if len(counts) == 0 {
		return nil
	}
	busy := max(minCrawlerItems, timesMedian*counts[(len(counts)-1)/2])
	if counts[len(counts)-1] < busy {
		return nil
	}
	extreme := timesBusiest * counts[(len(counts)-1)*99/100]
	tail := newLongTail(source)
	for u, index := range source.Index {
		if len(index) >= busy && (len(index) >= extreme || tail.isCrawled(index)) {
			crawlers = append(crawlers, u)
		}
	}
	return crawlers
}

// sortedPositive returns those of n counts that are not 0, ascending.
func sortedPositive(n int, count func(int) int) (counts []int) {
	for i := range n {
		if count(i) > 0 {
			counts = append(counts, count(i))
		}
	}
	slices.Sort(counts)
	return counts
}

// longTail is the items that have no more users than the median item.
type longTail struct {
	audiences []int // by item
	median    int
	size      int // of the tail
	catalog   int // the number of items that have any user
}

func newLongTail(source Source) longTail {
	t := longTail{audiences: make([]int, len(source.Items))}
	for _, index := range source.Index {
		for _, item := range index {
			t.audiences[item]++
		}
	}
	sorted := sortedPositive(len(t.audiences), func(item int) int { return t.audiences[item] })
	t.catalog = len(sorted)
	t.median = sorted[(len(sorted)-1)/2]
	t.size, _ = slices.BinarySearch(sorted, t.median+1)
	return t
}

// isCrawled reports whether a user's items are much of the catalog, and lie in the
// tail nearly as often as a blind draw would. People, however busy, favor the head.
func (t longTail) isCrawled(items []int32) bool {
	const nearly = 0.8
	if catalogShare*len(items) < t.catalog {
		return false
	}
	inTail := 0
	for _, item := range items {
		if t.audiences[item] <= t.median {
			inTail++
		}
	}
	return float64(inTail)/float64(len(items)) >= nearly*float64(t.size)/float64(t.catalog)
}
