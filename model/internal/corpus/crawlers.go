package corpus

import (
	"maps"
	"math"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/training/rows"
	"fancl/model/dense"
)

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
func findCrawlers(team *dense.Team, group *collective.Group, source Source) (crawlers []int) {
	sizes := newTally(source.Users(), source.Count).sum(group)
	busy := max(minCrawlerItems, timesMedian*sizes.percentile(50))
	if sizes.percentile(100) < busy {
		return nil
	}
	extreme := timesBusiest * sizes.percentile(99)
	tail := newLongTail(team, group, source)
	var row rows.Row
	for u := range source.Users() {
		if source.Count(u) < busy {
			continue
		}
		source.Read(u, &row)
		if len(row.Items) >= extreme || tail.isCrawled(row.Items) {
			crawlers = append(crawlers, u)
		}
	}
	return crawlers
}

// tally says how often each positive count occurs.
type tally map[int]int

func newTally(n int, count func(int) int) tally {
	t := tally{}
	for i := range n {
		t[count(i)]++
	}
	delete(t, 0)
	return t
}

// sum returns the tally of all the workers.
func (t tally) sum(group *collective.Group) tally {
	sum := tally{}
	for _, other := range collective.AllGather(group, t) {
		for count, times := range other {
			sum[count] += times
		}
	}
	return sum
}

// atMost returns how many of the counts do not exceed limit.
func (t tally) atMost(limit int) (total int) {
	for count, times := range t {
		if count <= limit {
			total += times
		}
	}
	return total
}

// percentile returns 0 for an empty tally.
func (t tally) percentile(percent int) int {
	place := (t.atMost(math.MaxInt) - 1) * percent / 100
	for _, count := range slices.Sorted(maps.Keys(t)) {
		place -= t[count]
		if place < 0 {
			return count
		}
	}
	return 0
}

// longTail is the items that have no more users than the median item.
type longTail struct {
	audiences []int // by item
	median    int
	size      int // of the tail
	catalog   int // the number of items that have any user
}

func newLongTail(team *dense.Team, group *collective.Group, source Source) longTail {
	audiences := addUp(inShards(team, source.Users(), func(from, to int) []int {
		counts := make([]int, len(source.Items))
		rows.Each(source.Reader, from, to, func(_ int, row *rows.Row) {
			for _, item := range row.Items {
				counts[item]++
			}
		})
		return counts
	}))
	collective.Sum(group, audiences)
	sizes := newTally(len(audiences), func(item int) int { return audiences[item] })
	median := sizes.percentile(50)
	return longTail{
		audiences: audiences,
		median:    median,
		size:      sizes.atMost(median),
		catalog:   sizes.atMost(math.MaxInt),
	}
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
