package serve

import (
	"cmp"

	"fancl/internal/lists/recommend"
	"fancl/internal/lists/rule"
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
	Explore      *float64  `json:"explore"`

	Filter         string `json:"filter"`
	Boost          string `json:"boost"`
	MaxPerCategory *int   `json:"max_per_category"`
	Model          *int   `json:"model"`
}

// ruleParams reads what every list takes, and an export of lists too.
func ruleParams(p *params) listFields {
	return listFields{
		N:              p.integer("n", defaultN, 1, maxN),
		Filter:         p.text("filter"),
		Boost:          p.text("boost"),
		MaxPerCategory: p.optionalInteger("max_per_category", 1, maxN),
		Model:          p.optionalInteger("model", 1, maxCount),
	}
}

// commonListParams reads what every single list takes, a list of similar items too.
func commonListParams(p *params) listFields {
	fields := ruleParams(p)
	fields.Offset = p.integer("offset", 0, 0, maxOffset)
	fields.MinCount = p.optionalInteger("min_count", 0, maxCount)
	fields.Exclude = p.all("exclude")
	fields.Category = p.all("category")
	return fields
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
		checkOptionalRange("max_per_category", f.MaxPerCategory, 1, maxN),
		checkOptionalRange("model", f.Model, 1, maxCount),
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
	if f.Explore != nil {
		request.Explore = *f.Explore
	}
	if request.Explore < 0 || request.Explore > 1 {
		return request, badRequest("explore is %g: give a share from 0 to 1, such as 0.1", request.Explore)
	}
	if request.Explore > 0 && request.ByRating {
		return request, badRequest("new items have no ratings to sort by: leave out explore or sort=rating")
	}
	if c.backend.Engine.Implicit() && (request.ByRating || request.MinRating != nil) {
		return request, badRequest("with implicit feedback there are no predicted ratings: " +
			"leave out sort=rating and min_rating")
	}
	if err := f.check(); err != nil {
		return request, err
	}
	if err := f.addRules(&request); err != nil {
		return request, err
	}
	return request, c.reserveList(f.Offset + f.N)
}

// addRules compiles the filter and the boost into a request, and sets its limit for each category.
func (f *listFields) addRules(request *recommend.Request) (err error) {
	if f.Filter != "" {
		request.Filter, err = rule.NewFilter(f.Filter)
		if err != nil {
			return badRequest("cannot read filter: %.300v", err)
		}
	}
	if f.Boost != "" {
		request.Boost, err = rule.NewBoost(f.Boost)
		if err != nil {
			return badRequest("cannot read boost: %.300v", err)
		}
	}
	if f.MaxPerCategory != nil {
		request.MaxPerCategory = *f.MaxPerCategory
	}
	return nil
}

// prepareList returns the request that the fields make, and the view of the model that they ask for.
func (c *call) prepareList(f *listFields) (*recommend.View, recommend.Request, error) {
	request, err := c.listRequest(f)
	if err != nil {
		return nil, request, err
	}
	if f.Model == nil {
		return c.backend.Engine.View(), request, nil
	}
	view, err := c.backend.Engine.ViewOf(uint64(*f.Model))
	return view, request, err
}

func (c *call) reserveList(places int) error {
	bytes := places * entryBytes
	if bytes <= smallListBytes {
		return nil
	}
	return c.reserve(bytes)
}
