package ast

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	exprparser "github.com/expr-lang/expr/parser"
)

// fields names what each kind of node holds, in this package and in Expr.
var fields = map[string][]string{
	"NilNode": {}, "BoolNode": {"Value"}, "IntegerNode": {"Value"}, "FloatNode": {"Value"},
	"StringNode": {"Value"}, "IdentifierNode": {"Value"}, "ArrayNode": {"Nodes"},
	"MemberNode": {"Node", "Property"}, "UnaryNode": {"Operator", "Node"},
	"BinaryNode": {"Operator", "Left", "Right"}, "ConditionalNode": {"Cond", "Exp1", "Exp2"},
}

// refused stands for a fault, or for a node that a rule may not have.
const refused = "<refused>"

// outline writes a tree of either package on one line. It skips a ChainNode, as a rule does.
func outline(v reflect.Value) string {
	var parts []string
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		return outline(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, outline(v.Index(i)))
		}
		return fmt.Sprint(parts)
	case reflect.Struct:
		kind := v.Type().Name()
		if kind == "ChainNode" {
			return outline(v.FieldByName("Node"))
		}
		if fields[kind] == nil {
			return refused
		}
		for _, name := range fields[kind] {
			parts = append(parts, outline(v.FieldByName(name)))
		}
		return fmt.Sprint(kind, parts)
	}
	return fmt.Sprint(v)
}

func outlineOf(root any, err error) string {
	if err != nil {
		return refused
	}
	line := outline(reflect.ValueOf(root))
	if strings.Contains(line, refused) {
		return refused
	}
	return line
}

// forms are the shapes of an expression, where each _ is another one.
var forms = strings.Split("( _ ),[ ],[ _ ],- _,+ _,! _,not _,_ . x,_ ?. x,_ . in,_ [ _ ],_ ?. [ _ ],_ ? _ : _,_ ? : _,"+
	"if _ { _ } else { _ },if _ { _ } else if _ { _ } else { _ },_ || _,_ or _,_ && _,_ and _,_ == _,_ != _,_ < _,"+
	"_ >= _,_ in _,_ not in _,_ contains _,_ not startsWith _,_ .. _,_ + _,_ - _,_ * _,_ % _,_ ** _,_ ^ _,_ ?? _", ",")

var (
	values = strings.Fields(`a $env nil true false 7 010 1_000 0x1E 0b11 0o17 1.5 .5 2E3 1e999 "+" '(' b"a"`)
	strays = strings.Fields(`, ; : ? . ?. ( ) [ ] { } = | # :: not let else f "`)
)

func randomWords(random *rand.Rand, depth int) (words []string) {
	if depth == 0 || random.IntN(4) == 0 {
		return []string{values[random.IntN(len(values))]}
	}
	form := strings.Fields(forms[random.IntN(len(forms))])
	if random.IntN(20) == 0 {
		form = strings.Fields("[ _ , _ , ]")
	}
	for _, word := range form {
		if word == "_" {
			words = append(words, randomWords(random, depth-1)...)
		} else {
			words = append(words, word)
		}
	}
	return words
}

func TestTreesAndRefusalsAreThoseOfExprsParser(t *testing.T) {
	const texts = 10_000
	random := rand.New(rand.NewPCG(1, 2))
	accepted := 0
	for range texts {
		words := randomWords(random, 3)
		switch at := random.IntN(len(words)); random.IntN(6) {
		case 0:
			words = slices.Delete(words, at, at+1)
		case 1:
			words = slices.Insert(words, at+1, strays[random.IntN(len(strays))])
		}
		text := strings.Join(words, " ")

		tree, err := exprparser.Parse(text)
		got, want := outlineOf(Parse(text)), outlineOf(tree.Node, err)
		if got != want {
			t.Fatalf("%s\n got %s\nwant %s", text, got, want)
		}
		if got != refused {
			accepted++
		}
	}
	if accepted < texts/4 || accepted > texts*3/4 {
		t.Errorf("%d of %d texts are accepted, so one side is hardly tested", accepted, texts)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{"", `a?.b[0] not in [1, "x",] ? -2e3 : 0x1f; // c`, "if a {1} else {2} /* d", "a not"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if root, err := Parse(text); (root == nil) == (err == nil) {
			t.Errorf("%q gives %v and %v", text, root, err)
		}
	})
}
