// Package ast parses the part of Expr's syntax (expr-lang.org) that a rule may use.
//
// The tokens and the operators' precedence are Expr's, and a test holds the trees
// to those of Expr's parser. That parser is not used, because it brings in code
// that calls methods by name. The linker then keeps every exported method of
// every library, which adds 7 MB to the binary.
package ast

import "github.com/expr-lang/expr/file"

// DaysSince is the name of the one function.
const DaysSince = "days_since"

// Node is a part of an expression. Each kind has the name that Expr gives it.
type Node interface{ Location() file.Location }

// place is where a node stands in the text.
type place file.Location

func (p place) Location() file.Location { return file.Location(p) }

type (
	// NilNode is nil.
	NilNode struct{ place }

	// BoolNode is true or false.
	BoolNode struct {
		place
		Value bool
	}

	// IntegerNode is a whole number, in any base.
	IntegerNode struct {
		place
		Value int64
	}

	// FloatNode is a number with a point or an exponent.
	FloatNode struct {
		place
		Value float64
	}

	// StringNode is quoted text, or the name after a dot.
	StringNode struct {
		place
		Value string
	}

	// IdentifierNode is a name.
	IdentifierNode struct {
		place
		Value string
	}

	// MemberNode is Node.Property or Node[Property].
	MemberNode struct {
		place
		Node, Property Node
	}

	// ChainNode holds a member that is written with ?. before it.
	ChainNode struct {
		place
		Node Node
	}

	// ArrayNode is a list in square brackets.
	ArrayNode struct {
		place
		Nodes []Node
	}

	// CallNode is the one function that a rule may call, DaysSince. Its place is that of the name.
	CallNode struct {
		place
		Argument Node
	}

	// UnaryNode is an operator before its operand.
	UnaryNode struct {
		place
		Operator string
		Node     Node
	}

	// BinaryNode is an operator between its operands.
	BinaryNode struct {
		place
		Operator    string
		Left, Right Node
	}

	// ConditionalNode is Cond ? Exp1 : Exp2, or the same with if and else.
	ConditionalNode struct {
		place
		Cond, Exp1, Exp2 Node
	}
)
