package ast

import (
	"fmt"

	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser/lexer"
	"github.com/expr-lang/expr/parser/operator"
)

// Parse returns an expression's tree, or its first fault as a [*file.Error].
// It recurses as deep as the text nests, so the caller limits the text's length.
func Parse(text string) (Node, error) {
	tokens, err := lexer.Lex(file.NewSource(text))
	if err != nil {
		return nil, err
	}
	p := parser{tokens: tokens}
	root := p.expression()
	p.accept(";")
	if !p.peek().Is(lexer.EOF) {
		p.unexpected(p.peek())
	}
	if p.err != nil {
		return nil, p.err
	}
	return root, nil
}

// parser keeps its first error, and skips from there to the end of the text.
type parser struct {
	tokens []lexer.Token // those that remain; the last is EOF, which is never taken off
	err    error
}

func (p *parser) peek() lexer.Token { return p.tokens[0] }

func (p *parser) take() lexer.Token {
	token := p.peek()
	if len(p.tokens) > 1 {
		p.tokens = p.tokens[1:]
	}
	return token
}

// sees reports whether an operator or a bracket comes next.
func (p *parser) sees(symbol string) bool {
	return p.peek().Is(lexer.Operator, symbol) || p.peek().Is(lexer.Bracket, symbol)
}

// accept takes an operator or a bracket if it comes next.
func (p *parser) accept(symbol string) bool {
	if !p.sees(symbol) {
		return false
	}
	p.take()
	return true
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.unexpected(p.peek())
	}
}

func (p *parser) fail(at file.Location, format string, args ...any) Node {
	if p.err == nil {
		p.err = &file.Error{Location: at, Message: fmt.Sprintf(format, args...)}
	}
	p.tokens = p.tokens[len(p.tokens)-1:]
	return &NilNode{place(at)}
}

func (p *parser) unexpected(token lexer.Token) Node {
	return p.fail(token.Location, "unexpected token %v", token)
}

// expression reads a whole expression, which may be a conditional.
func (p *parser) expression() Node {
	if p.sees("if") {
		return p.ifElse()
	}
	const lowestPrecedence = 1 // above that of |, which calls a function
	node := p.operation(lowestPrecedence)
	for p.sees("?") {
		at := place(p.take().Location)
		then := node // a ?: b is short for a ? a : b
		if !p.sees(":") {
			then = p.expression()
		}
		p.expect(":")
		node = &ConditionalNode{at, node, then, p.expression()}
	}
	return node
}

// ifElse reads if a { b } else { c }, where another if may follow the else.
func (p *parser) ifElse() Node {
	node := &ConditionalNode{place: place(p.take().Location)}
	node.Cond = p.expression()
	node.Exp1 = p.between("{", "}")
	p.expect("else")
	if p.sees("if") {
		node.Exp2 = p.ifElse()
	} else {
		node.Exp2 = p.between("{", "}")
	}
	return node
}

func (p *parser) between(opening, closing string) Node {
	p.expect(opening)
	node := p.expression()
	p.expect(closing)
	return node
}

// operation reads operands that are joined by operators of at least the given precedence.
func (p *parser) operation(precedence int) Node {
	node := p.operand()
	previous := ""
	for {
		token, negated := p.peekOperator()
		op, isBinary := operator.Binary[token.Value]
		if !token.Is(lexer.Operator) || !isBinary || op.Precedence < precedence {
			return node
		}
		if previous == "??" && token.Value != "??" {
			return p.fail(token.Location, "%s cannot follow ?? directly: put one of them in parentheses", token.Value)
		}
		previous = token.Value

		switch {
		case negated:
			p.take()
			node = &UnaryNode{place(token.Location), "not", p.binary(node)}
		case operator.IsComparison(token.Value):
			node = p.comparisons(node)
		default:
			node = p.binary(node)
		}
	}
}

// peekOperator returns the next token, or the one after it in a pair such as "not in".
func (p *parser) peekOperator() (token lexer.Token, negated bool) {
	if p.sees("not") && operator.AllowedNegateSuffix(p.tokens[1].Value) {
		return p.tokens[1], true
	}
	return p.peek(), false
}

// binary reads an operator and its right operand.
func (p *parser) binary(left Node) *BinaryNode {
	token := p.take()
	op := operator.Binary[token.Value]
	precedence := op.Precedence
	if op.Associativity == operator.Left {
		precedence++
	}
	return &BinaryNode{place(token.Location), token.Value, left, p.operation(precedence)}
}

// comparisons reads a < b < c as a < b && b < c.
func (p *parser) comparisons(first Node) Node {
	last := p.binary(first)
	all := last
	for p.peek().Is(lexer.Operator) && operator.IsComparison(p.peek().Value) {
		last = p.binary(last.Right)
		all = &BinaryNode{last.place, "&&", all, last}
	}
	return all
}
