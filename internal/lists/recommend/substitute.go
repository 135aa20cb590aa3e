package recommend

import (
	"fancl/internal/api"
	"fancl/model"
)

// Substitute is a plain list that takes the place of a request's own, such as for the control group of a test.
type Substitute int

// The substitutes.
const (
	OwnItems Substitute = iota // no substitute
	TrendingItems
	PopularItems
	NoItems
)

// Substitute has a request answered with a plain list, under the same rules. Such a list has its own order.
func (r *Request) Substitute(list Substitute) {
	r.substitute = list
	if list != OwnItems {
		r.Sort = ByScore
		r.Explore = 0
	}
}

// rankForAnyone orders by the taste of a user who has no events, and leaves out what this user has had.
func rankForAnyone(j *job, depth int) ([]model.Scored, string) {
	query := j.query(depth)
	query.MinRating = nil
	return j.Users.Get("", false).History.Profile().Top(query), api.SourcePopular
}

func rankNothing(*job, int) ([]model.Scored, string) { return nil, api.SourceNone }
