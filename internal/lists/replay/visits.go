package replay

import (
	"cmp"
	"slices"

	"fancl/internal/support/visit"
)

// mostVisits bounds the lists that are asked for at the start of a visit.
const mostVisits = 1000

// AddVisitStarts also asks for a sample of known users' lists just before they begin a visit, as
// for a home page or an email. All that the user likes in that visit is wanted.
func (p *Plan) AddVisitStarts() {
	visits := p.returningVisits()
	visitHash := func(q Question) uint64 { return hash(q.User, q.Wanted[0]) }
	slices.SortStableFunc(visits, func(a, b Question) int { return cmp.Compare(visitHash(a), visitHash(b)) })
	for _, visit := range visits[:min(len(visits), mostVisits)] {
		period := len(p.Periods) - 1
		for p.Periods[period].Known > visit.Known {
			period--
		}
		p.Periods[period].Questions = append(p.Periods[period].Questions, visit)
	}
	for _, period := range p.Periods {
		slices.SortStableFunc(period.Questions, func(a, b Question) int { return cmp.Compare(a.Known, b.Known) })
	}
}

// returningVisits returns a question for each visit after the first fit in which a user who has been here before likes anything.
func (p *Plan) returningVisits() (visits []Question) {
	lastTimes := map[string]int64{}
	open := map[string]int{} // one more than the place in visits of each user's present one
	for place, event := range p.Events {
		last, returning := lastTimes[event.User]
		lastTimes[event.User] = event.Time
		if returning && event.Time-last >= int64(visit.Pause) && place >= p.Periods[0].Known {
			visits = append(visits, Question{Known: place, User: event.User, AtStart: true})
			open[event.User] = len(visits)
		}
		if open[event.User] == 0 || event.Value < p.Like {
			continue
		}
		visit := &visits[open[event.User]-1]
		if !slices.Contains(visit.Wanted, event.Item) {
			visit.Wanted = append(visit.Wanted, event.Item)
		}
	}
	return slices.DeleteFunc(visits, func(q Question) bool { return len(q.Wanted) == 0 })
}
