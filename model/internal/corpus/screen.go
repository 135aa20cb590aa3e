package corpus

import (
	"cmp"
	"slices"
	"strings"

	"fancl/internal/cluster/collective"
	"fancl/internal/training/rows"
	"fancl/model/dense"
	"fancl/model/internal/kernel"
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
// and implicit weights of 0.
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
		s.drop(withStrays, crawlers, o.Implicit)
	}
	collective.Sum(o.Group, s.listed)
	s.leftOut.addOtherWorkers(o.Group)
	return s
}

func (s *screening) usersOutsideLimits(team *dense.Team) []int {
	return slices.Concat(inShards(team, s.source.Users(), func(from, to int) (users []int) {
		rows.Each(s.source.Reader, from, to, func(u int, row *rows.Row) {
			if !s.leftOut.Limits.containAll(row.Values) {
				users = append(users, u)
			}
		})
		return users
	})...)
}

// drop makes the source leave out the crawlers, and the other users' values outside the limits.
func (s *screening) drop(withStrays, crawlers []int, implicit bool) {
	kept := screened{Reader: s.source.Reader, limits: s.leftOut.Limits, dropped: make([]int32, s.source.Users())}
	var row rows.Row
	for _, u := range withStrays {
		s.source.Read(u, &row)
		kept.dropped[u] = s.noteStrays(u, &row, implicit)
	}
	s.leftOut.IsCrawler = map[int]bool{}
	for _, u := range crawlers {
		s.source.Read(u, &row)
		s.noteCrawler(u, &row)
		kept.dropped[u] = int32(len(row.Items))
	}
	s.source.Reader = kept
}

// noteStrays returns how many of a user's values are outside the limits. With
// implicit feedback those are zeros, which are no fault and so not reported.
func (s *screening) noteStrays(u int, row *rows.Row, implicit bool) (count int32) {
	for e, item := range row.Items {
		if s.leftOut.Limits.Contain(row.Values[e]) {
			continue
		}
		count++
		s.listed[item] = 1
		if !implicit {
			user := strings.Clone(s.source.UserID(u)) // the report outlives the source
			s.leftOut.addStray(Stray{User: user, Item: s.source.Items[item], Value: row.Values[e]})
		}
	}
	return count
}

func (s *screening) noteCrawler(u int, row *rows.Row) {
	for _, item := range row.Items {
		s.listed[item] = 1
	}
	s.leftOut.Crawlers++
	s.leftOut.IsCrawler[u] = true
	s.leftOut.FirstCrawlers = keepFirst(s.leftOut.FirstCrawlers, strings.Clone(s.source.UserID(u)), strings.Compare)
}

// screened reads ratings without those that screening has dropped.
type screened struct {
	rows.Reader
	limits  Limits
	dropped []int32 // how many of each user's
}

func (s screened) Count(user int) int { return s.Reader.Count(user) - int(s.dropped[user]) }

func (s screened) Prefetch(users []int32) {
	kernel.PrefetchEach(s.dropped, users)
	s.Reader.Prefetch(users)
}

func (s screened) Read(user int, into *rows.Row) {
	s.Reader.Read(user, into)
	if s.dropped[user] == 0 {
		return
	}
	kept, wanted := 0, s.Count(user)
	for e, value := range into.Values {
		if kept < wanted && s.limits.Contain(value) {
			into.Items[kept] = into.Items[e]
			into.Values[kept] = value
			kept++
		}
	}
	into.Items = into.Items[:kept]
	into.Values = into.Values[:kept]
}

func (l *LeftOut) addStray(stray Stray) {
	l.Strays++
	l.FirstStrays = keepFirst(l.FirstStrays, stray, compareStrays)
}

func compareStrays(a, b Stray) int {
	return cmp.Or(strings.Compare(a.User, b.User), strings.Compare(a.Item, b.Item))
}

func (l *LeftOut) addOtherWorkers(group *collective.Group) {
	for worker, other := range collective.AllGather(group, *l) {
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
