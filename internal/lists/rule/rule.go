// Package rule evaluates the filter and the boost of a list on an item's description.
//
// The syntax is Expr's (expr-lang.org), less its functions, loops and patterns, so
// that an item costs at most one step for each part of the expression. Package ast parses
// it. This package evaluates it, as Expr's own machine fails on a missing attribute.
// Here that is unknown, as NULL is in SQL, and so is an operation on the wrong types.
package rule

import (
	"errors"
	"fmt"

	"github.com/expr-lang/expr/file"

	"fancl/internal/lists/rule/ast"
	"fancl/internal/support/exact"
	"fancl/store"
)

const (
	maxBytes = 2048
	maxParts = 100 // names, values and operators; a list is one part
	// maxFactor keeps a boosted score finite.
	maxFactor = 1e6
)

// undescribed stands for an item that has no description.
var undescribed store.Description

// Filter is a condition on an item. It is safe for concurrent use.
type Filter struct {
	text string
	term term
}

// NewFilter compiles an expression that is true or false. An error names the place of the fault.
func NewFilter(text string) (*Filter, error) {
	t, err := compile(text, truthKind)
	if err != nil {
		return nil, err
	}
	return &Filter{text: text, term: t}, nil
}

// String returns the expression.
func (f *Filter) String() string { return f.text }

// Keeps reports whether the condition is known to be true. The description may be nil.
func (f *Filter) Keeps(d *store.Description) bool { return f.term.of(d) == true }

// Boost is a factor for an item's score. It is safe for concurrent use.
type Boost struct {
	text string
	term term
}

// NewBoost compiles an expression that is a number. An error names the place of the fault.
func NewBoost(text string) (*Boost, error) {
	t, err := compile(text, numberKind)
	if err != nil {
		return nil, err
	}
	return &Boost{text: text, term: t}, nil
}

// String returns the expression.
func (b *Boost) String() string { return b.text }

// Factor returns a number from 0 to a million, which is 1 if the value is unknown. The description may be nil.
func (b *Boost) Factor(d *store.Description) float32 { return factorOf(b.term.of(d)) }

// Highest returns a bound on Factor, if that follows from the expression alone.
func (b *Boost) Highest() (factor float32, known bool) {
	for _, outcome := range b.term.outcomes {
		factor = max(factor, factorOf(outcome))
	}
	return factor, b.term.outcomes != nil
}

func factorOf(value any) float32 {
	number, known := exact.Float(value)
	if !known {
		return 1
	}
	return float32(min(max(number, 0), maxFactor))
}

func compile(text string, want kind) (term, error) {
	if len(text) > maxBytes {
		return term{}, fmt.Errorf("it is %d bytes long: shorten it to %d", len(text), maxBytes)
	}
	tree, err := ast.Parse(text)
	if fault, ok := errors.AsType[*file.Error](err); ok {
		return term{}, faultAt(fault.Location, "%s", fault.Message)
	}
	if err != nil {
		return term{}, err
	}
	var c compiler
	t := c.expect(tree, want)
	return t, c.err
}

func faultAt(place file.Location, format string, args ...any) error {
	return fmt.Errorf("at character %d: %s", place.From+1, fmt.Sprintf(format, args...))
}
