package rule

import (
	"encoding/json"
	"slices"
	"strconv"

	"fancl/internal/lists/rule/ast"
	"fancl/internal/support/exact"
	"fancl/store"
)

// kind is a term's type, in the words of an error.
type kind string

const (
	anyKind    kind = "" // depends on the item
	truthKind  kind = "true or false"
	numberKind kind = "a number"
	textKind   kind = "text"
	listKind   kind = "a list"
)

// term is a compiled part of an expression. Its value is nil if unknown, and else
// a bool, a number of package exact, a string, a map of attributes or one of the lists that isIn takes.
type term struct {
	kind     kind
	evaluate func(*store.Description) any
	outcomes []any // every value that it can have, or nil if those are not known
}

func (t term) of(d *store.Description) any {
	if d == nil {
		d = &undescribed
	}
	return t.evaluate(d)
}

func constant(k kind, value any) term {
	return term{kind: k, evaluate: func(*store.Description) any { return value }, outcomes: []any{value}}
}

// compiler turns Expr's syntax tree into terms. It keeps its first error.
type compiler struct {
	parts int
	err   error
}

func (c *compiler) fail(node ast.Node, format string, args ...any) term {
	if c.err == nil {
		c.err = faultAt(node.Location(), format, args...)
	}
	return constant(anyKind, nil)
}

// expect compiles a node that must be able to have a value of one kind.
func (c *compiler) expect(node ast.Node, want kind) term {
	t := c.compile(node)
	if t.kind != anyKind && want != anyKind && t.kind != want {
		return c.fail(node, "this is %s, where %s belongs", t.kind, want)
	}
	return t
}

func (c *compiler) compile(node ast.Node) term {
	c.parts++
	if c.parts > maxParts {
		return c.fail(node, `there are over %d parts: shorten it, as by brand in ["a", "b"]`, maxParts)
	}
	if value, k, ok := literal(node); ok {
		return constant(k, value)
	}
	switch node := node.(type) {
	case *ast.IdentifierNode:
		return named(node.Value)
	case *ast.ChainNode:
		return c.compile(node.Node)
	case *ast.MemberNode:
		return c.member(node)
	case *ast.ArrayNode:
		return c.list(node)
	case *ast.UnaryNode:
		return c.unary(node)
	case *ast.BinaryNode:
		return c.binary(node)
	case *ast.ConditionalNode:
		return c.conditional(node)
	}
	return c.fail(node, "only attributes, values and operators are allowed, and no functions")
}

// literal returns the value of a node that is written out.
func literal(node ast.Node) (value any, k kind, ok bool) {
	switch node := node.(type) {
	case *ast.NilNode:
		return nil, anyKind, true
	case *ast.BoolNode:
		return node.Value, truthKind, true
	case *ast.IntegerNode:
		return exact.Number(strconv.FormatInt(node.Value, 10)), numberKind, true
	case *ast.FloatNode:
		return exact.Number(strconv.FormatFloat(node.Value, 'g', -1, 64)), numberKind, true
	case *ast.StringNode:
		return node.Value, textKind, true
	case *ast.UnaryNode:
		operand, _, _ := literal(node.Node)
		if number, isNumber := operand.(float64); isNumber && node.Operator == "-" {
			return -number, numberKind, true
		}
		if digits, isLong := operand.(json.Number); isLong && node.Operator == "-" && digits[0] != '-' {
			return "-" + digits, numberKind, true
		}
	}
	return nil, anyKind, false
}

// named reads an attribute. An item's title and categories stand in for attributes of those names.
func named(name string) term {
	return term{evaluate: func(d *store.Description) any {
		if value, has := d.Attributes[name]; has {
			return value
		}
		switch {
		case name == "categories":
			return &d.Categories
		case name == "title" && d.Title != "":
			return d.Title
		case name == "$env": // Expr's way to a name that is no identifier
			return d.Attributes
		}
		return nil
	}}
}

func (c *compiler) member(node *ast.MemberNode) term {
	name, ok := node.Property.(*ast.StringNode)
	if !ok {
		return c.fail(node, `a field needs a name, as in size.width or $env["list-price"]`)
	}
	owner := c.compile(node.Node)
	return term{evaluate: func(d *store.Description) any {
		fields, _ := owner.evaluate(d).(map[string]any)
		return fields[name.Value]
	}}
}

func (c *compiler) list(node *ast.ArrayNode) term {
	values := set{}
	for _, element := range node.Nodes {
		value, _, ok := literal(element)
		if !ok {
			return c.fail(element, "a list holds only numbers and quoted text")
		}
		values[value] = true
	}
	return constant(listKind, values)
}

func (c *compiler) unary(node *ast.UnaryNode) term {
	switch node.Operator {
	case "!", "not":
		operand := c.expect(node.Node, truthKind)
		return term{kind: truthKind, evaluate: func(d *store.Description) any { return not(operand.evaluate(d)) }}
	case "-":
		return apply(operators["-"], constant(numberKind, 0.0), c.expect(node.Node, numberKind))
	}
	return c.expect(node.Node, numberKind) // a plus sign
}

func (c *compiler) binary(node *ast.BinaryNode) term {
	op, known := operators[node.Operator]
	if !known {
		return c.fail(node, "the operator %s is not allowed", node.Operator)
	}
	if isNil(node.Left) || isNil(node.Right) {
		if nilTest, is := nilTests[node.Operator]; is {
			op = nilTest
		}
	}
	return apply(op, c.expect(node.Left, op.left), c.expect(node.Right, op.right))
}

func isNil(node ast.Node) bool {
	_, is := node.(*ast.NilNode)
	return is
}

func apply(op operator, left, right term) term {
	return term{kind: op.result, evaluate: func(d *store.Description) any {
		return op.apply(left.evaluate(d), right.evaluate(d))
	}}
}

// conditional takes its second branch unless the condition is known to be true.
func (c *compiler) conditional(node *ast.ConditionalNode) term {
	condition := c.expect(node.Cond, truthKind)
	then := c.compile(node.Exp1)
	otherwise := c.expect(node.Exp2, then.kind)
	t := term{kind: then.kind, evaluate: func(d *store.Description) any {
		if condition.evaluate(d) == true {
			return then.evaluate(d)
		}
		return otherwise.evaluate(d)
	}}
	if then.outcomes != nil && otherwise.outcomes != nil {
		t.outcomes = slices.Concat(then.outcomes, otherwise.outcomes)
	}
	return t
}
