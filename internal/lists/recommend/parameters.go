package recommend

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/lists/catalog"
	"fancl/internal/lists/rule"
)

// Limits on one request. docs/limits.md and serve/openapi.yaml state them.
const (
	maxN          = 10_000
	maxOffset     = 100_000
	maxCategories = 100
	maxLimits     = 8 // of max_per
	maxTypes      = 32
	maxNameBytes  = 256
	// MaxBasket is how many items a list may be similar to.
	MaxBasket = 50
)

// Form is the type of a parameter's value in JSON and on the command line. In a URL every value is text.
type Form int

// The forms. Only the last two take several values.
const (
	Whole Form = iota
	Number
	Flag
	Text
	ID    // JSON may write it as a number
	IDs   // JSON writes them as an array
	Texts // JSON may write a single one without the array
)

// Parameter is one parameter of lists. It has the same name in a URL and in a JSON body, and with dashes as a flag.
type Parameter struct {
	Name  string
	Form  Form
	Usage string // the help of its flag, or "" if commands take it as an argument

	kinds []Kind
	set   setter
}

// setter puts a parameter's values, of which a single form has exactly one, into a request.
type setter func(r *Request, name string, values []string) error

var (
	everyKind    = []Kind{Personal, Batch, Export, Trending, Similar} // that lists items
	withAudience = append([]Kind{Audience}, everyKind...)
)

// parameters declares every parameter of every route, command and export that gives lists.
var parameters = []Parameter{
	{"user", ID, "", []Kind{Personal, Trending}, setUser},
	{"user", ID, "Leave out what this `USER` has had", []Kind{Similar}, setUser},
	{"item", IDs, "", []Kind{Similar}, setItems},
	{"item", ID, "", []Kind{Audience}, setItems},
	{"by", Text, "Go by the events of this `TYPE` within one visit: purchase gives what is bought together", []Kind{Similar}, setBy},
	{"placement", Text, "`NAME` of a placement, whose parameters the daemon's file gives", everyKind, setNothing},
	{"n", Whole, "Length of the list (default 10)", everyKind,
		whole(1, maxN, func(r *Request) *int { return &r.N })},
	{"n", Whole, "Length of the list (default 100)", []Kind{Audience},
		whole(1, maxN, func(r *Request) *int { return &r.N })},
	{"offset", Whole, "Places to skip from the top", withAudience,
		whole(0, maxOffset, func(r *Request) *int { return &r.Offset })},
	{"model", Whole, "`VERSION` of a kept model to ask, in place of the served one", withAudience,
		whole(1, math.MaxInt32, func(r *Request) *int { return &r.Model })},
	{"sort", Text, "`ORDER` of a list: score (the default), taste to ignore time and trends, or predicted rating",
		[]Kind{Personal, Batch, Export}, setSort},
	{"candidates", IDs, "Rank only this `ITEM`; may be repeated", everyKind,
		ids(func(r *Request) *[]string { return &r.Candidates })},
	{"rerank", Flag, "List every one of the candidates, whatever -n and the user's past", everyKind,
		flag(func(r *Request) *bool { return &r.Rerank })},
	{"exclude", IDs, "Leave out this `ITEM`; may be repeated", everyKind,
		ids(func(r *Request) *[]string { return &r.Exclude })},
	{"category", Texts, "List only this `CATEGORY`; may be repeated", everyKind, setCategories},
	{"filter", Text, "Keep the items that meet this `CONDITION`, such as 'price < 20'", everyKind,
		expression(rule.NewFilter, func(r *Request) **rule.Filter { return &r.Filter })},
	{"min_count", Whole, "Fewest ratings that an item needs", everyKind,
		whole(0, math.MaxInt32, func(r *Request) *int { return &r.MinCount })},
	{"min_rating", Number, "Lowest predicted rating to list", everyKind, setMinRating},
	{"include_rated", Flag, "Keep the items that the user has rated", withAudience,
		flag(func(r *Request) *bool { return &r.IncludeRated })},
	{"exclude_types", Texts, "Of a user's own items, leave out only dislikes and those with an event of this `TYPE`; may be repeated",
		withAudience, types(func(r *Request) *[]string { return &r.ExcludeTypes })},
	{"only_types", Texts, "Keep only a user's own items with an event of this `TYPE`; may be repeated",
		withAudience, types(func(r *Request) *[]string { return &r.OnlyTypes })},
	{"explore", Number, "Share of the places to give to new items, such as 0.1", everyKind, setExplore},
	{"boost", Text, "Multiply each score by this `EXPRESSION`, such as 'sale ? 1.5 : 1'", everyKind,
		expression(rule.NewBoost, func(r *Request) **rule.Boost { return &r.Boost })},
	{"max_per", Texts, "Most items that share an attribute while others are left, as `NAME:N`; may be repeated", everyKind, setMaxPer},
	{"max_per_category", Whole, "The same as --max-per category:`N`", everyKind, setMaxPerCategory},
	{"titles", Flag, "Add each item's title", []Kind{Export}, flag(func(r *Request) *bool { return &r.Titles })},
}

// Parameters returns those that a kind of request takes.
func Parameters(kind Kind) []Parameter {
	return slices.DeleteFunc(slices.Clone(parameters), func(p Parameter) bool { return !slices.Contains(p.kinds, kind) })
}

// ParameterNames returns the names of the parameters of all kinds.
func ParameterNames() (names []string) {
	for i := range parameters {
		names = append(names, parameters[i].Name)
	}
	return names
}

// named returns the parameter with one of the ParameterNames.
func named(name string) *Parameter {
	return &parameters[slices.IndexFunc(parameters, func(p Parameter) bool { return p.Name == name })]
}

// Takes reports whether a kind of request has a parameter of that name.
func Takes(kind Kind, name string) bool {
	return slices.ContainsFunc(parameters, func(p Parameter) bool { return p.Name == name && slices.Contains(p.kinds, kind) })
}

// IsFlag reports whether there is such a parameter, and it is true or false.
func IsFlag(name string) bool {
	return slices.Contains(ParameterNames(), name) && named(name).Form == Flag
}

// Check refuses values that the parameter with one of the ParameterNames cannot have in any request.
func Check(name string, values []string) error {
	p := named(name)
	if len(values) != 1 && p.Form != IDs && p.Form != Texts {
		return api.Invalidf("%s has %d values: give one", name, len(values))
	}
	return p.set(&Request{}, name, values)
}

// Parse makes a request from the values of its parameters, wherever they came from. given returns nil for one
// that is left out. Parse asks it about every parameter of the kind, even after a fault. Its errors are api.ErrInvalid.
func Parse(kind Kind, implicit bool, given func(name string) []string) (r Request, err error) {
	r = Request{Kind: kind, N: defaultN}
	if kind == Audience {
		r.N = defaultAudience
	}
	for i := range parameters {
		p := &parameters[i]
		if !slices.Contains(p.kinds, kind) {
			continue
		}
		values := given(p.Name)
		switch {
		case values == nil || err != nil:
		case len(values) > 1 && p.Form != IDs && p.Form != Texts:
			err = api.Invalidf("%s is given twice: give it once", p.Name)
		default:
			err = p.set(&r, p.Name, values)
		}
	}
	return r, cmp.Or(err, r.check(implicit))
}

// check refuses parameters that are each fine alone.
func (r *Request) check(implicit bool) error {
	switch {
	case (r.Kind == Similar || r.Kind == Audience) && len(r.Items) == 0:
		return api.CheckID("item", "")
	case r.Rerank && r.Candidates == nil:
		return api.Invalidf("rerank has nothing to order: give candidates")
	case r.Rerank && r.Offset > 0:
		return api.Invalidf("rerank lists every candidate at once: leave out offset")
	case r.Explore > 0 && r.Sort == ByRating:
		return api.Invalidf("new items have no ratings to sort by: leave out explore or sort=rating")
	case implicit && (r.Sort == ByRating || r.MinRating != nil):
		return api.Invalidf("with implicit feedback there are no predicted ratings: leave out sort=rating and min_rating")
	}
	return nil
}

func whole(least, most int, field func(*Request) *int) setter {
	return func(r *Request, name string, values []string) (err error) {
		*field(r), err = api.ParseWhole(name, values[0], least, most)
		return err
	}
}

func flag(field func(*Request) *bool) setter {
	return func(r *Request, name string, values []string) (err error) {
		*field(r), err = api.ParseFlag(name, values[0])
		return err
	}
}

func ids(field func(*Request) *[]string) setter {
	return func(r *Request, name string, values []string) error {
		*field(r) = values
		return api.CheckIDs(name, values)
	}
}

// types reads types of events, which the store keeps in lower case.
func types(field func(*Request) *[]string) setter {
	return func(r *Request, name string, values []string) error {
		names, err := splitNames(name, values, maxTypes)
		for _, eventType := range names {
			*field(r) = append(*field(r), strings.ToLower(eventType))
		}
		return err
	}
}

func setBy(r *Request, name string, values []string) error {
	if strings.Contains(values[0], ",") {
		return api.Invalidf("%s is %.64q: give one type, such as purchase", name, values[0])
	}
	names, err := splitNames(name, values, 1)
	if err == nil {
		r.By = strings.ToLower(names[0])
	}
	return err
}

// expression compiles a rule. An empty one is none.
func expression[T any](compile func(string) (*T, error), field func(*Request) **T) setter {
	return func(r *Request, name string, values []string) (err error) {
		if values[0] == "" {
			return nil
		}
		*field(r), err = compile(values[0])
		if err != nil {
			return api.Invalidf("cannot read %s: %.300v", name, err)
		}
		return nil
	}
}

// setNothing is for the placement, which package placement has turned into other parameters by now.
func setNothing(*Request, string, []string) error { return nil }

func setUser(r *Request, name string, values []string) error {
	r.User = values[0]
	return api.CheckID(name, r.User)
}

func setItems(r *Request, name string, values []string) error {
	if len(values) > MaxBasket {
		return api.Invalidf("%d items are given: give at most %d", len(values), MaxBasket)
	}
	r.Items = values
	return api.CheckIDs(name, values)
}

func setCategories(r *Request, _ string, values []string) error {
	if len(values) > maxCategories {
		return api.Invalidf("%d categories are given: give at most %d", len(values), maxCategories)
	}
	r.Categories = values
	return nil
}

func setMinRating(r *Request, name string, values []string) error {
	rating, err := api.ParseNumber(name, values[0])
	r.MinRating = &rating
	return err
}

// setMaxPer reads limits such as brand:2. An attribute's name may hold a colon itself.
func setMaxPer(r *Request, name string, values []string) error {
	limits, err := splitNames(name, values, maxLimits)
	if err != nil {
		return err
	}
	for _, text := range limits {
		colon := strings.LastIndexByte(text, ':')
		if colon <= 0 {
			return api.Invalidf("%s is %.64q: give an attribute and a number, such as brand:2", name, text)
		}
		most, err := api.ParseWhole("the number in "+name, strings.TrimSpace(text[colon+1:]), 1, maxN)
		if err != nil {
			return err
		}
		r.MaxPer = append(r.MaxPer, catalog.Limit{Attribute: strings.TrimSpace(text[:colon]), Most: most})
	}
	return nil
}

func setMaxPerCategory(r *Request, name string, values []string) error {
	most, err := api.ParseWhole(name, values[0], 1, maxN)
	r.MaxPer = append(r.MaxPer, catalog.Limit{Most: most})
	return err
}

// splitNames splits values at commas, which ids may hold but names may not.
func splitNames(name string, values []string, most int) (names []string, err error) {
	for _, value := range values {
		for part := range strings.SplitSeq(value, ",") {
			part = strings.TrimSpace(part)
			switch {
			case part == "" || len(part) > maxNameBytes:
				return nil, api.Invalidf("%s has a value of %d bytes: give 1 to %d", name, len(part), maxNameBytes)
			case len(names) == most:
				return nil, api.Invalidf("%s has over %d values: give fewer", name, most)
			}
			names = append(names, part)
		}
	}
	return names, nil
}

var sorts = map[string]Sort{"": ByScore, "score": ByScore, "taste": ByTaste, "rating": ByRating}

// setSort also gives min_count its default, so it comes before that in the table.
func setSort(r *Request, name string, values []string) error {
	sort, known := sorts[values[0]]
	if !known {
		return api.Invalidf("%s is %.64q: give score, taste or rating", name, values[0])
	}
	r.Sort = sort
	if sort == ByRating {
		r.MinCount = minCountByRating
	}
	return nil
}

func setExplore(r *Request, name string, values []string) (err error) {
	r.Explore, err = api.ParseNumber(name, values[0])
	if r.Explore < 0 || r.Explore > 1 {
		return api.Invalidf("%s is %g: give a share from 0 to 1, such as 0.1", name, r.Explore)
	}
	return err
}
