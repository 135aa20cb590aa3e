package corpus

import (
	"cmp"
	"slices"
	"strings"
)

// maxNamed is how many strays, and how many crawlers, LeftOut names.
const maxNamed = 10

// LeftOut says what screening kept from a fit.
type LeftOut struct {
	Limits        Limits
	Strays        int
	FirstStrays   []Stray // by user, then item
	Crawlers      int
	FirstCrawlers []string     // by id
	IsCrawler     map[int]bool // by user number in the source
}

// Stray is a rating outside the limits.
type Stray struct {
	User  string
	Item  string
	Value float32
}

// screening removes from a source what would mislead a fit: strays, crawlers,
// and implicit weights of 0. It copies only the rows that it changes.
type screening struct {
	source  Source
	leftOut LeftOut
	listed  []bool // by item: it lost a rating here, and stays in the catalog even with none left
}

// screen needs a source that has passed check.
func screen(source Source, o Options) *screening {
	source.Index = slices.Clone(source.Index)
	source.Values = slices.Clone(source.Values)
	s := &screening{source: source, listed: make([]bool, len(source.Items))}
	s.leftOut.Limits = findLimits(source, o)
	for u, values := range source.Values {
		if !s.leftOut.Limits.containAll(values) {
			s.dropValues(u, o.Implicit)
		}
	}
	s.leftOut.IsCrawler = map[int]bool{}
	for _, u := range findCrawlers(source) {
		s.dropCrawler(u)
	}
	return s
}

// dropValues removes a user's values outside the limits. With implicit feedback
// those are zeros, which are no fault and so not reported.
func (s *screening) dropValues(u int, implicit bool) {
	var index []int32
	var values []float32
	for e, item := range s.source.Index[u] {
		value := s.source.Values[u][e]
		if s.leftOut.Limits.Contain(value) {
			index = append(index, item)
			values = append(values, value)
			continue
		}
		s.listed[item] = true
		if !implicit {
			s.leftOut.addStray(Stray{User: s.source.Users[u], Item: s.source.Items[item], Value: value})
		}
	}
	s.source.Index[u] = index
	s.source.Values[u] = values
}

func (s *screening) dropCrawler(u int) {
	for _, item := range s.source.Index[u] {
		s.listed[item] = true
	}
	s.source.Index[u] = nil
	s.source.Values[u] = nil
	s.leftOut.Crawlers++
	s.leftOut.IsCrawler[u] = true
	s.leftOut.FirstCrawlers = keepFirst(s.leftOut.FirstCrawlers, s.source.Users[u], strings.Compare)
}

func (l *LeftOut) addStray(stray Stray) {
	l.Strays++
	l.FirstStrays = keepFirst(l.FirstStrays, stray, func(a, b Stray) int {
		return cmp.Or(strings.Compare(a.User, b.User), strings.Compare(a.Item, b.Item))
	})
}

// keepFirst adds an element to a sorted list, which it cuts to maxNamed.
func keepFirst[T any](list []T, element T, compare func(a, b T) int) []T {
	at, _ := slices.BinarySearchFunc(list, element, compare)
	list = slices.Insert(list, at, element)
	return list[:min(len(list), maxNamed)]
}
