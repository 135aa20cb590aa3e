package ast

import (
	"strconv"
	"strings"

	"github.com/expr-lang/expr/parser/lexer"
	"github.com/expr-lang/expr/parser/operator"
	"github.com/expr-lang/expr/parser/utils"
)

// operand reads a value, a name, a list, an expression in parentheses or a unary operation.
func (p *parser) operand() Node {
	if p.sees("(") {
		return p.members(p.between("(", ")"))
	}
	token := p.take()
	at := place(token.Location)
	unary, isUnary := operator.Unary[token.Value]
	switch {
	case token.Is(lexer.Operator) && isUnary:
		return p.members(&UnaryNode{at, token.Value, p.operation(unary.Precedence)})
	case token.Is(lexer.Identifier, "nil"):
		return &NilNode{at}
	case token.Is(lexer.Identifier, "true", "false"):
		return &BoolNode{at, token.Value == "true"}
	case token.Is(lexer.Number):
		return p.number(token)
	case token.Is(lexer.Identifier, DaysSince) && p.sees("("):
		return &CallNode{at, p.between("(", ")")}
	case token.Is(lexer.Identifier):
		return p.members(&IdentifierNode{at, token.Value})
	case token.Is(lexer.String):
		return p.members(&StringNode{at, token.Value})
	case token.Is(lexer.Bracket, "["):
		return p.members(&ArrayNode{at, p.elements()})
	}
	return p.unexpected(token)
}

func (p *parser) number(token lexer.Token) Node {
	digits := strings.ToLower(strings.ReplaceAll(token.Value, "_", ""))
	base := 10 // also after a leading zero
	if strings.ContainsAny(digits, "xob") {
		base = 0 // as the prefix says
	}
	integer, err := strconv.ParseInt(digits, base, 64)
	if err == nil {
		return &IntegerNode{place(token.Location), integer}
	}
	float, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return p.fail(token.Location, "%s is not a number, or is too large", token.Value)
	}
	return &FloatNode{place(token.Location), float}
}

// elements reads a list from after its opening bracket. It may end with a comma.
func (p *parser) elements() (nodes []Node) {
	for !p.sees("]") {
		nodes = append(nodes, p.expression())
		if !p.accept(",") {
			break
		}
	}
	p.expect("]")
	return nodes
}

// members reads any number of .name, ?.name, [key] and ?.[key] after a node.
func (p *parser) members(node Node) Node {
	for {
		optional := p.accept("?.")
		switch {
		case p.sees("["):
			at := place(p.peek().Location)
			node = &MemberNode{at, node, p.between("[", "]")}
		case optional || p.accept("."):
			name := p.fieldName()
			node = &MemberNode{place(name.Location()), node, name}
		case p.sees("("):
			return p.fail(node.Location(), "only attributes, values and operators are allowed, and no function but "+DaysSince)
		default:
			return node
		}
		if optional {
			node = &ChainNode{place(node.Location()), node}
		}
	}
}

// fieldName reads the name after a dot. It may be a word that is also an operator, such as in.
func (p *parser) fieldName() Node {
	token := p.take()
	isWord := token.Is(lexer.Operator) && utils.IsValidIdentifier(token.Value)
	if !token.Is(lexer.Identifier) && !isWord {
		return p.fail(token.Location, "a name belongs after the dot")
	}
	return &StringNode{place(token.Location), token.Value}
}
