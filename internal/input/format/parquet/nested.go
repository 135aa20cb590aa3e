package parquet

import (
	"github.com/parquet-go/parquet-go"

	"fancl/internal/input/document"
	"fancl/internal/input/format/logical"
)

// node is a field of the schema.
//
// Each value in a column carries two levels. Its definition level counts the optional and repeated
// fields on its path that are present. Its repetition level says which repeated field on the path
// has gone on to its next element; 0 starts a row.
type node struct {
	name       string
	shape      shape
	repeated   bool
	definition int // the level from which this field is present
	repetition int
	children   []*node
	columns    []*column // of all the leaves within it
}

type shape int

const (
	leaf     shape = iota
	record         // its children are the members of an object
	wrapper        // it stands for its only child, as the levels of a list do
	mapEntry       // its first child names its second
	omitted        // it is not read, and has no columns
)

func (r *Reader) compile(source *parquet.Column) *node {
	if source.Depth() > document.MaxDepth {
		panic(failure{logical.ErrTooDeep})
	}
	n := &node{
		name:       source.Name(),
		repeated:   source.Repeated(),
		definition: source.MaxDefinitionLevel(),
		repetition: source.MaxRepetitionLevel(),
	}
	if source.Leaf() {
		n.columns = []*column{newColumn(source, &r.retired)}
		return n
	}
	for _, field := range source.Columns() {
		if child := r.compile(field); len(child.columns) > 0 {
			n.children = append(n.children, child)
			n.columns = append(n.columns, child.columns...)
		}
	}
	n.setShape(source.Type().String())
	return n
}

// setShape follows the specification's rules for LIST and MAP, with those for older writers.
func (n *node) setShape(annotation string) {
	n.shape = record
	if len(n.children) != 1 || !n.children[0].repeated {
		return
	}
	element := n.children[0]
	switch {
	case annotation == "MAP" && len(element.children) == 2 && element.children[0].shape == leaf:
		n.shape = wrapper
		element.shape = mapEntry
	case annotation == "LIST":
		n.shape = wrapper
		if len(element.children) == 1 && element.name != "array" && element.name != n.name+"_tuple" {
			element.shape = wrapper
		}
	}
}

// add adds the field's value in the current row, and moves its columns past it.
func (n *node) add(out *document.Document, name string) {
	if n.shape == omitted {
		out.AddNull(name)
		return
	}
	first := n.columns[0]
	present := first.peek().DefinitionLevel() >= n.definition
	switch {
	case n.repeated:
		n.addElements(out, name, present)
	case !present:
		out.AddNull(name)
		n.skip()
	case n.shape == leaf:
		first.add(out, name, first.take())
	default:
		n.addOne(out, name)
	}
}

// skip moves past a field that is absent, which has one null in each of its columns.
func (n *node) skip() {
	for _, c := range n.columns {
		c.take()
	}
}

func (n *node) addElements(out *document.Document, name string, hasAny bool) {
	if n.shape == mapEntry {
		out.BeginObject(name)
	} else {
		out.BeginArray(name)
	}
	if !hasAny {
		n.skip()
	}
	first := n.columns[0]
	for more := hasAny; more; more = first.fill() && first.peek().RepetitionLevel() >= n.repetition {
		if out.Len() > logical.MaxValues {
			panic(failure{logical.ErrTooLong})
		}
		n.addOne(out, "")
	}
	out.End()
}

// addOne adds a value that is present, or one element of a repeated field.
func (n *node) addOne(out *document.Document, name string) {
	switch n.shape {
	case leaf:
		n.columns[0].add(out, name, n.columns[0].take())
	case wrapper:
		n.children[0].add(out, name)
	case mapEntry:
		n.children[1].add(out, keyText(n.columns[0].take()))
	case omitted: // add has dealt with it
	case record:
		out.BeginObject(name)
		for _, field := range n.children {
			field.add(out, field.name)
		}
		out.End()
	}
}

// keyText returns a map's key. It cuts a long one, as a dictionary can repeat that in each entry at no cost.
func keyText(key *parquet.Value) string {
	const maxKeyBytes = 1024
	if key.Kind() == parquet.ByteArray {
		return string(key.ByteArray()[:min(len(key.ByteArray()), maxKeyBytes)])
	}
	return key.String()
}
