package corpus

import (
	"cmp"
	"slices"
	"strings"

	"fancl/internal/collective"
	"fancl/model/dense"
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
	IsCrawler     map[int]bool // by user number in this worker's source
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
	listed  []int32 // by item: positive if it lost a rating here; it stays in the catalog even with none left
}

// screen needs a source that has passed check.
func screen(team *dense.Team, source Source, o Options) *screening {
	s := &screening{source: source, listed: make([]int32, len(source.Items))}
	s.leftOut.Limits = findLimits(team, source, o)
	withStrays := s.usersOutsideLimits(team)
	crawlers := findCrawlers(team, o.Group, source)
	if len(withStrays)+len(crawlers) > 0 {
		s.source.Index = slices.Clone(source.Index)
		s.source.Values = slices.Clone(source.Values)
	}
	for _, u := range withStrays {
		s.dropValues(u, o.Implicit)
	}
	s.leftOut.IsCrawler = map[int]bool{}
	for _, u := range crawlers {
		s.dropCrawler(u)
	}
	collective.Sum(o.Group, s.listed)
	s.leftOut.addOtherWorkers(o.Group)
	return s
}

func (s *screening) usersOutsideLimits(team *dense.Team) []int {
	return slices.Concat(inShards(team, len(s.source.Values), func(from, to int) (users []int) {
		for u := from; u < to; u++ {
			if !s.leftOut.Limits.containAll(s.source.Values[u]) {
				users = append(users, u)
			}
		}
		return users
	})...)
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
		s.listed[item] = 1
		if !implicit {
			s.leftOut.addStray(Stray{User: s.source.Users[u], Item: s.source.Items[item], Value: value})
		}
	}
	s.source.Index[u] = index
	s.source.Values[u] = values
}

func (s *screening) dropCrawler(u int) {
	for _, item := range s.source.Index[u] {
		s.listed[item] = 1
	}
	s.source.Index[u] = nil
	s.source.Values[u] = nil
	s.leftOut.Crawlers++
	s.leftOut.IsCrawler[u] = true
	s.leftOut.FirstCrawlers = keepFirst(s.leftOut.FirstCrawlers, s.source.Users[u], strings.Compare)
}

func (l *LeftOut) addStray(stray Stray) {
	l.Strays++
	l.FirstStrays = keepFirst(l.FirstStrays, stray, compareStrays)
}

func compareStrays(a, b Stray) int {
	return cmp.Or(strings.Compare(a.User, b.User), strings.Compare(a.Item, b.Item))
}

func (l *LeftOut) addOtherWorkers(group *collective.Group) {
	for worker, other := range collective.Gather(group, *l) {
		if worker == group.Worker() {
			continue
		}
		l.Strays += other.Strays
		l.Crawlers += other.Crawlers
		for _, stray := range other.FirstStrays {
			l.FirstStrays = keepFirst(l.FirstStrays, stray, compareStrays)
		}
		for _, id := range other.FirstCrawlers {
			l.FirstCrawlers = keepFirst(l.FirstCrawlers, id, strings.Compare)
		}
	}
}

// keepFirst adds an element to a sorted list, which it cuts to maxNamed.
func keepFirst[T any](list []T, element T, compare func(a, b T) int) []T {
	at, _ := slices.BinarySearchFunc(list, element, compare)
	list = slices.Insert(list, at, element)
	return list[:min(len(list), maxNamed)]
}
