package rule

import (
	"encoding/json"
	"maps"
	"time"

	"fancl/store"
)

// Scope is what a rule knows beside the item that it judges.
type Scope struct {
	Now time.Time // it counts to the second

	// PageID names the item that a list is to be like, or is empty. Page is its description, which may be nil.
	PageID string
	Page   *store.Description
}

// subject is what a term is evaluated on.
type subject struct {
	id string
	*store.Description
	scope *scopeValues
}

// scopeValues are the values of the names now and page. One that is nil is unknown.
type scopeValues struct{ now, page any }

// expression is what a filter and a boost have in common.
type expression struct {
	text  string
	term  term
	uses  uses
	scope scopeValues
	key   string
}

// uses is what the compiler has noted of an expression.
type uses struct {
	id, now, page bool
	paths         []path // the attributes that it names
	demands       []demand
}

// String returns the expression.
func (e *expression) String() string { return e.text }

// Key is equal for two rules only if they give each item the same value.
func (e *expression) Key() string { return e.key }

// ReadsID reports whether the value may differ between items that have no description.
func (e *expression) ReadsID() bool { return e.uses.id }

// within returns the expression with the values of now and page. Only those that it uses change its key.
func (e *expression) within(scope Scope) expression {
	bound := *e
	bound.scope = scopeValues{}
	if e.uses.now {
		bound.scope.now = instant(scope.Now.Unix())
	}
	if e.uses.page && scope.PageID != "" {
		bound.scope.page = pageOf(scope.PageID, scope.Page)
	}
	if e.uses.now || e.uses.page {
		key, _ := json.Marshal([]any{e.text, bound.scope.now, bound.scope.page}) // a description holds only what JSON can
		bound.key = "\x00" + string(key)                                         // no expression starts so
	}
	return bound
}

// pageOf returns all that a rule can read of an item, as an object.
func pageOf(id string, d *store.Description) map[string]any {
	s := newSubject(id, d, nil)
	page := map[string]any{}
	for name, read := range ownNames {
		page[name] = read(s)
	}
	maps.Copy(page, s.Attributes)
	return page
}

// undescribed stands for an item that has no description.
var undescribed store.Description

func newSubject(id string, d *store.Description, scope *scopeValues) subject {
	if d == nil {
		d = &undescribed
	}
	return subject{id: id, Description: d, scope: scope}
}

func (e *expression) valueFor(id string, d *store.Description) any {
	return e.term.evaluate(newSubject(id, d, &e.scope))
}

// ownNames are what every item has beside its attributes.
var ownNames = map[string]func(subject) any{
	"item":       func(s subject) any { return s.id },
	"categories": func(s subject) any { return &s.Categories },
	"title": func(s subject) any {
		if s.Title == "" {
			return nil
		}
		return s.Title
	},
}

// otherNames are the remaining names that need no attribute.
var otherNames = map[string]func(subject) any{
	"now":  func(s subject) any { return s.scope.now },
	"page": func(s subject) any { return s.scope.page },
	"$env": func(s subject) any { return s.Attributes }, // Expr's way to a name that is no identifier
}
