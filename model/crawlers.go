package model

import (
	"math"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/internal/training/rows"
)

// fewestCrawled returns how many items the smallest of all workers' crawlers has, or 0 if there is none.
// That lets a live trend tell crawlers, new ones too, though a model holds no user.
func fewestCrawled(group *collective.Group, ratings rows.Reader, crawlers map[int]bool) int {
	fewest := math.MaxInt
	for u := range crawlers {
		fewest = min(fewest, ratings.Count(u))
	}
	fewest = slices.Min(collective.AllGather(group, fewest))
	if fewest == math.MaxInt {
		return 0
	}
	return fewest
}

// isCrawler reports whether a user has as many items as a crawler that the run left out.
func (m *Model) isCrawler(events []Event) bool {
	if m.ranker == nil || m.ranker.CrawlerItems == 0 || len(events) < m.ranker.CrawlerItems {
		return false
	}
	items, _ := itemsAndValues(events)
	slices.Sort(items)
	return len(slices.Compact(items)) >= m.ranker.CrawlerItems
}
