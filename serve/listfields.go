package serve

import (
	"cmp"

	"fancl/internal/recommend"
)

const (
	defaultN = 10
	// defaultMinCount keeps items that a few fans alone have rated off a list
	// sorted by rating.
	defaultMinCount = 5
	// entryBytes is about the memory that one place in a list takes.
	entryBytes = 96
	// smallListBytes is the most that a list may take without reserving it. The quota of queries bounds those.
	smallListBytes = 16 << 10
)

// listFields shape a list. They have the same names in a query and in a body.
type listFields struct {
	N            int       `json:"n"`
	Offset       int       `json:"offset"`
	Sort         string    `json:"sort"`
	MinRating    *float64  `json:"min_rating"`
	MinCount     *int      `json:"min_count"`
	IncludeRated bool      `json:"include_rated"`
	Exclude      idList    `json:"exclude"`
	Category     oneOrMore `json:"category"`
	Candidates   idList    `json:"candidates"`
}

// commonListParams reads what every list takes, a list of similar items too.
func commonListParams(p *params) listFields {
	return listFields{
		N:        p.integer("n", defaultN, 1, maxN),
		Offset:   p.integer("offset", 0, 0, maxOffset),
		MinCount: p.optionalInteger("min_count", 0, maxCount),
		Exclude:  p.all("exclude"),
		Category: p.all("category"),
	}
}

// filterParams also reads the filters of a list that is for a user.
func filterParams(p *params) listFields {
	fields := commonListParams(p)
	fields.MinRating = p.number("min_rating")
	fields.IncludeRated = p.flag("include_rated")
	fields.Candidates = p.all("candidates")
	return fields
}

func (f *listFields) check() error {
	if len(f.Category) > maxCategories {
		return badRequest("%d categories are given: give at most %d", len(f.Category), maxCategories)
	}
	return cmp.Or(
		checkRange("n", f.N, 1, maxN),
		checkRange("offset", f.Offset, 0, maxOffset),
		checkRange("min_count", f.minCount(), 0, maxCount),
		checkIDs("exclude", f.Exclude),
		checkIDs("candidates", f.Candidates),
	)
}

func (f *listFields) minCount() int {
	switch {
	case f.MinCount != nil:
		return *f.MinCount
	case f.Sort == "rating":
		return defaultMinCount
	}
	return 0
}

// listRequest checks the fields, wherever they came from, and reserves the memory that their list needs.
func (c *call) listRequest(f *listFields) (recommend.Request, error) {
	request := recommend.Request{
		N:            f.N,
		Offset:       f.Offset,
		IncludeRated: f.IncludeRated,
		MinRating:    f.MinRating,
		MinCount:     f.minCount(),
		Exclude:      f.Exclude,
		Categories:   f.Category,
		Candidates:   f.Candidates,
		Done:         c.request.Context().Done(),
	}
	switch f.Sort {
	case "", "score":
	case "taste":
		request.ByTaste = true
	case "rating":
		request.ByRating = true
	default:
		return request, badRequest("sort is %.64q: give score, taste or rating", f.Sort)
	}
	if c.backend.Engine.Implicit() && (request.ByRating || request.MinRating != nil) {
		return request, badRequest("with implicit feedback there are no predicted ratings: " +
			"leave out sort=rating and min_rating")
	}
	if err := f.check(); err != nil {
		return request, err
	}
	return request, c.reserveList(f.Offset + f.N)
}

func (c *call) reserveList(places int) error {
	bytes := places * entryBytes
	if bytes <= smallListBytes {
		return nil
	}
	return c.reserve(bytes)
}
