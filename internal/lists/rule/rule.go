// Package rule evaluates the filter and the boost of a list on an item's description.
//
// The syntax is Expr's (expr-lang.org), less its loops, its patterns and its own functions, so
// that an item costs at most one step for each part of the expression. Package ast parses
// it. This package evaluates it, as Expr's own machine fails on a missing attribute.
// Here that is unknown, as NULL is in SQL, and so is an operation on the wrong types.
// As that is silent, a rule can be checked against the Schema of a catalogue.
package rule

import (
	"errors"
	"fmt"

	"github.com/expr-lang/expr/file"

	"fancl/internal/lists/rule/ast"
	"fancl/store"
)

const (
	maxBytes = 2048
	maxParts = 100 // names, values and operators; a list is one part
	// maxFactor keeps a boosted score finite.
	maxFactor = 1e6
)

// Filter is a condition on an item. It is safe for concurrent use.
type Filter struct{ expression }

// NewFilter compiles an expression that is true or false. An error names the place of the fault.
func NewFilter(text string) (*Filter, error) {
	e, err := compile(text, truthKind)
	if err != nil {
		return nil, err
	}
	return &Filter{e}, nil
}

// Within returns the filter with values for now and page, which are otherwise unknown. For nil it returns nil.
func (f *Filter) Within(scope Scope) *Filter {
	if f == nil {
		return nil
	}
	return &Filter{f.within(scope)}
}

// Keeps reports whether the condition is known to be true. The description may be nil.
func (f *Filter) Keeps(id string, d *store.Description) bool { return f.valueFor(id, d) == true }

// Boost is a factor for an item's score. It is safe for concurrent use.
type Boost struct{ expression }

// NewBoost compiles an expression that is a number. An error names the place of the fault.
func NewBoost(text string) (*Boost, error) {
	e, err := compile(text, numberKind)
	if err != nil {
		return nil, err
	}
	return &Boost{e}, nil
}

// Within is [Filter.Within] for a boost.
func (b *Boost) Within(scope Scope) *Boost {
	if b == nil {
		return nil
	}
	return &Boost{b.within(scope)}
}

// Factor returns a number from 0 to a million, which is 1 if the value is unknown. The description may be nil.
func (b *Boost) Factor(id string, d *store.Description) float32 { return factorOf(b.valueFor(id, d)) }

// Lift applies a factor to a score. It multiplies the score's height above a floor, and divides its depth below.
// So a higher factor never lowers a score, and equal factors keep two scores in order.
func Lift(score, factor, floor float32) float32 {
	height := float64(score) - float64(floor)
	if height < 0 {
		return float32(float64(floor) + height/max(float64(factor), 1/maxFactor))
	}
	return float32(float64(floor) + height*float64(factor))
}

// Highest returns a bound on Factor, if that follows from the expression alone.
// It is the limit on all factors for one that reads ids, as no pass over the descriptions could find a lower one.
func (b *Boost) Highest() (factor float32, known bool) {
	if b.term.outcomes == nil && b.ReadsID() {
		return maxFactor, true
	}
	for _, outcome := range b.term.outcomes {
		factor = max(factor, factorOf(outcome))
	}
	return factor, b.term.outcomes != nil
}

func factorOf(value any) float32 {
	number, known := numberOf(value)
	if !known {
		return 1
	}
	return float32(min(max(number, 0), maxFactor))
}

func compile(text string, want kind) (expression, error) {
	if len(text) > maxBytes {
		return expression{}, fmt.Errorf("it is %d bytes long: shorten it to %d", len(text), maxBytes)
	}
	tree, err := ast.Parse(text)
	fault, ok := errors.AsType[*file.Error](err)
	if ok {
		return expression{}, faultAt(fault.Location, "%s", fault.Message)
	}
	if err != nil {
		return expression{}, err
	}
	var c compiler
	t := c.expect(tree, want)
	return expression{text: text, term: t, uses: c.uses, key: text}, c.err
}

func faultAt(place file.Location, format string, args ...any) error {
	return fmt.Errorf("at character %d: %s", place.From+1, fmt.Sprintf(format, args...))
}
