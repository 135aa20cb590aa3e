package rule

import (
	"encoding/json"
	"slices"
	"strconv"

	"fancl/internal/lists/rule/ast"
	"fancl/internal/support/exact"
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
// a bool, a number of package exact, an instant, a string, a map of attributes or one of the lists that isIn takes.
type term struct {
	kind     kind
	evaluate func(subject) any
	outcomes []any // every value that it can have, or nil if those are not known
	operand  operand
}

func constant(k kind, value any) term {
	return term{kind: k, evaluate: func(subject) any { return value }, outcomes: []any{value}, operand: operand{fixed: typeOf(value)}}
}

// compiler turns Expr's syntax tree into terms. It keeps its first error.
type compiler struct {
	parts int
	uses  uses
	err   error
}

func (c *compiler) fail(node ast.Node, format string, args ...any) term {
	if c.err == nil {
		c.err = faultAt(node.Location(), format, args...)
	}
	return constant(anyKind, nil)
}

var neededTypes = map[kind]types{numberKind: numberType, textKind: wordsType}

// expect compiles a node that must be able to have a value of one kind.
func (c *compiler) expect(node ast.Node, want kind) term {
	t := c.compile(node)
	if t.kind != anyKind && want != anyKind && t.kind != want {
		return c.fail(node, "this is %s, where %s belongs", t.kind, want)
	}
	needed, ok := neededTypes[want]
	if ok && t.operand.paths != nil {
		c.uses.demands = append(c.uses.demands, demand{left: t.operand, right: operand{fixed: needed}})
	}
	return t
}

func (c *compiler) compile(node ast.Node) term {
	c.parts++
	if c.parts > maxParts {
		return c.fail(node, `there are over %d parts: shorten it, as by brand in ["a", "b"]`, maxParts)
	}
	value, k, ok := literal(node)
	if ok {
		return constant(k, value)
	}
	switch node := node.(type) {
	case *ast.IdentifierNode:
		return c.named(node.Value)
	case *ast.CallNode:
		return c.daysSince(node)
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
	return c.fail(node, "only attributes, values and operators are allowed, and no function but "+ast.DaysSince)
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
		number, isNumber := operand.(float64)
		if isNumber && node.Operator == "-" {
			return -number, numberKind, true
		}
		digits, isLong := operand.(json.Number)
		if isLong && node.Operator == "-" && digits[0] != '-' {
			return "-" + digits, numberKind, true
		}
	}
	return nil, anyKind, false
}

// named reads an attribute. Where an item has none of that name, a name such as title or now has a value of its own.
func (c *compiler) named(name string) term {
	c.uses.id = c.uses.id || name == "item"
	c.uses.now = c.uses.now || name == "now"
	c.uses.page = c.uses.page || name == "page"
	at := path("").field(name)
	c.uses.paths = append(c.uses.paths, at)
	builtIn := ownNames[name]
	if builtIn == nil {
		builtIn = otherNames[name]
	}
	return term{operand: operand{paths: []path{at}}, evaluate: func(s subject) any {
		value, has := s.Attributes[name]
		if !has && builtIn != nil {
			return builtIn(s)
		}
		return value
	}}
}

func (c *compiler) daysSince(node *ast.CallNode) term {
	c.uses.now = true
	then := c.compile(node.Argument)
	c.uses.demands = append(c.uses.demands, demand{left: then.operand, right: operand{fixed: instantType}})
	return term{kind: numberKind, operand: operand{fixed: numberType}, evaluate: func(s subject) any {
		return daysSince(then.evaluate(s), s.scope.now)
	}}
}

func (c *compiler) member(node *ast.MemberNode) term {
	name, ok := node.Property.(*ast.StringNode)
	if !ok {
		return c.fail(node, `a field needs a name, as in size.width or $env["list-price"]`)
	}
	owner := c.compile(node.Node)
	var within operand
	for _, at := range owner.operand.paths {
		// Only the whole path is checked, so that a mistyped one gets one warning.
		c.uses.paths = slices.DeleteFunc(c.uses.paths, func(used path) bool { return used == at })
		if at == path("").field("$env") {
			at = ""
		}
		within.paths = append(within.paths, at.field(name.Value))
	}
	c.uses.paths = append(c.uses.paths, within.paths...)
	return term{operand: within, evaluate: func(s subject) any {
		fields, _ := owner.evaluate(s).(map[string]any)
		return fields[name.Value]
	}}
}

func (c *compiler) list(node *ast.ArrayNode) term {
	values := set{}
	t := constant(listKind, values)
	for _, element := range node.Nodes {
		value, _, ok := literal(element)
		if !ok {
			return c.fail(element, "a list holds only numbers and quoted text")
		}
		values[value] = true
		t.operand.fixed |= typeOf(value)
	}
	return t
}

func (c *compiler) unary(node *ast.UnaryNode) term {
	switch node.Operator {
	case "!", "not":
		condition := c.expect(node.Node, truthKind)
		return term{kind: truthKind, evaluate: func(s subject) any { return not(condition.evaluate(s)) }}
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
		nilTest, is := nilTests[node.Operator]
		if is {
			op = nilTest
		}
	}
	left, right := c.expect(node.Left, op.left), c.expect(node.Right, op.right)
	t := apply(op, left, right)
	now := path("").field("now")
	shiftsNow := func(t term) bool { return slices.Contains(t.operand.paths, now) || t.operand.fixed&instantType != 0 }
	switch {
	case node.Operator == "??":
		t.operand = left.operand.or(right.operand)
	case (node.Operator == "+" || node.Operator == "-") && (shiftsNow(left) || shiftsNow(right)):
		t.operand.fixed = instantType
	case op.result == truthKind && op.left == anyKind:
		c.uses.demands = append(c.uses.demands, demand{compares: true, left: left.operand, right: right.operand})
	}
	return t
}

func isNil(node ast.Node) bool {
	_, is := node.(*ast.NilNode)
	return is
}

func apply(op operator, left, right term) term {
	const mostOutcomes = 64
	t := term{kind: op.result, evaluate: func(s subject) any { return op.apply(left.evaluate(s), right.evaluate(s)) }}
	if op.result == numberKind {
		t.operand.fixed = numberType
	}
	if len(left.outcomes)*len(right.outcomes) <= mostOutcomes {
		for _, a := range left.outcomes {
			for _, b := range right.outcomes {
				t.outcomes = append(t.outcomes, op.apply(a, b))
			}
		}
	}
	return t
}

// conditional takes its second branch unless the condition is known to be true.
func (c *compiler) conditional(node *ast.ConditionalNode) term {
	condition := c.expect(node.Cond, truthKind)
	then := c.compile(node.Exp1)
	otherwise := c.expect(node.Exp2, then.kind)
	t := term{kind: then.kind, evaluate: func(s subject) any {
		if condition.evaluate(s) == true {
			return then.evaluate(s)
		}
		return otherwise.evaluate(s)
	}}
	t.operand = then.operand.or(otherwise.operand)
	if then.outcomes != nil && otherwise.outcomes != nil {
		t.outcomes = slices.Concat(then.outcomes, otherwise.outcomes)
	}
	return t
}
