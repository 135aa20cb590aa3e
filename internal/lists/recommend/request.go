package recommend

import (
	"reflect"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/rule"
	"fancl/internal/lists/users"
)

// Kind is a kind of request. It decides how items are ranked, and which parameters there are.
type Kind int

// The kinds. The first three give users their own lists.
const (
	Personal Kind = iota // for a user or a visitor
	Batch                // for each of some users
	Export               // for every user, none of whom is then worth caching
	Trending             // by recent liked events
	Similar              // by likeness to all of some items
	Audience             // the users for one item, which View.Audience gives
)

// Sort is the order of a user's own list.
type Sort int

// The orders.
const (
	ByScore  Sort = iota // the ranker's
	ByTaste              // the factors' alone
	ByRating             // that of the predicted ratings
)

// Request asks for a list. Each field's zero value asks for nothing. parameters.go says how a caller sets them.
type Request struct {
	Kind    Kind
	User    string
	Ratings []users.Rating // a visitor's, which add to the user's
	Items   []string       // what a Similar list must be like, or the one item of an Audience
	Model   int            // the version of a kept model, for Engine.ViewOf

	// These gather the items.
	Candidates   []string // if not nil, the only items to rank
	Exclude      []string
	Categories   []string // an item needs one of them
	Filter       *rule.Filter
	MinCount     int      // the fewest ratings that an item needs
	MinRating    *float64 // the lowest predicted rating to list
	IncludeRated bool
	ExcludeTypes []string // of the user's own items, only dislikes and those with such an event are left out
	OnlyTypes    []string // an item needs such an event of the user's

	// These rank them.
	By         string // a Similar list goes by the events of this type that share a visit
	Sort       Sort
	substitute Substitute

	// These adjust the order.
	Explore float64 // the share of the places that go to items with few events
	Boost   *rule.Boost
	MaxPer  []catalog.Limit

	// These cut the page.
	N, Offset int
	Rerank    bool // the page is every one of the Candidates, whatever N and the user's past

	Titles bool // an export writes each item's title

	// Done, if not nil, is closed when nobody waits for the list any more. What comes back after that may be partial.
	Done <-chan struct{}
}

// Places is how far down the list the request reaches.
func (r *Request) Places() int {
	if r.Rerank {
		return max(1, len(r.Candidates))
	}
	return r.Offset + r.N
}

func (r *Request) isPersonal() bool {
	return r.Kind != Trending && r.Kind != Similar && r.substitute == OwnItems
}

func (r *Request) isTrending() bool {
	return r.substitute == TrendingItems || r.Kind == Trending && r.substitute == OwnItems
}

func (r *Request) cancelled() bool {
	select {
	case <-r.Done:
		return true
	default:
		return false
	}
}

// isPlain reports whether a user's PlainList can answer the request.
// It names the fields that may be set, so that a new one is never ignored by mistake.
func (r *Request) isPlain() bool {
	rest := *r
	rest.Kind, rest.User, rest.Model, rest.N, rest.Offset, rest.Done = 0, "", 0, 0, 0, nil
	rest.Titles = false
	return r.Places() <= users.LongestPlainList && reflect.ValueOf(&rest).Elem().IsZero()
}
