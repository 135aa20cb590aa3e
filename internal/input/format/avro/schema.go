// Package avro decodes Avro records into documents: unions are unwrapped, and logical
// types become the numbers and times that they stand for.
//
// github.com/twmb/avro parses and checks schemas, and unpacks blocks. Records go straight from
// their bytes to a document here, as a map for each would take most of the time of ingest.
// The package reads only the bytes that it is given.
package avro

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/twmb/avro"

	"fancl/internal/input/format/logical"
)

// Schema is a writer's schema. It is safe for concurrent use.
type Schema struct{ root *node }

// kind says how a value is encoded, and what it means.
type kind uint8

const (
	kindNull kind = iota
	kindBoolean
	kindInteger
	kindFloat
	kindDouble
	kindString
	kindBytes
	kindTime
	kindDecimal
	kindVariableDecimal // Debezium's record of a scale and a value
	kindUUID
	kindEnum
	kindRecord
	kindArray
	kindMap
	kindUnion
)

var kinds = map[string]kind{
	"null": kindNull, "boolean": kindBoolean, "int": kindInteger, "long": kindInteger,
	"float": kindFloat, "double": kindDouble, "string": kindString, "bytes": kindBytes, "fixed": kindBytes,
	"enum": kindEnum, "record": kindRecord, "error": kindRecord, "array": kindArray, "map": kindMap, "union": kindUnion,
}

// timestamps has the types of times, by their logical type or by their name in Kafka Connect.
var timestamps = map[string]logical.Timestamp{
	"date":                   {Unit: logical.Day},
	"timestamp-millis":       {Unit: time.Millisecond},
	"timestamp-micros":       {Unit: time.Microsecond},
	"timestamp-nanos":        {Unit: time.Nanosecond},
	"local-timestamp-millis": {Unit: time.Millisecond, Local: true},
	"local-timestamp-micros": {Unit: time.Microsecond, Local: true},
	"local-timestamp-nanos":  {Unit: time.Nanosecond, Local: true},

	"io.debezium.time.Date":                   {Unit: logical.Day},
	"io.debezium.time.Timestamp":              {Unit: time.Millisecond, Local: true},
	"io.debezium.time.MicroTimestamp":         {Unit: time.Microsecond, Local: true},
	"io.debezium.time.NanoTimestamp":          {Unit: time.Nanosecond, Local: true},
	"org.apache.kafka.connect.data.Date":      {Unit: logical.Day},
	"org.apache.kafka.connect.data.Timestamp": {Unit: time.Millisecond},
}

// node is one type of a schema. A recursive record is among its own descendants.
type node struct {
	kind      kind
	children  []*node  // a record's fields, a union's branches, or the one type in an array or a map
	names     []string // of a record's fields, or an enum's symbols
	fixed     bool     // the bytes have no length before them
	size      int      // of a fixed
	scale     int      // of a decimal
	timestamp logical.Timestamp
}

// Parse reads a schema. The references define the named types that it uses, each
// after those that it uses itself.
func Parse(text string, references ...string) (*Schema, error) {
	var cache avro.SchemaCache
	anyName := avro.WithLaxNames(nil) // older writers did not check names
	types := namedTypes{}
	var root *node
	for _, text := range append(slices.Clone(references), text) {
		parsed, err := cache.Parse(text, anyName)
		if err != nil {
			return nil, err
		}
		root, err = types.compile(parsed.Root(), "")
		if err != nil {
			return nil, err
		}
	}
	return &Schema{root: root}, nil
}

// namedTypes holds the records, enums and fixeds seen so far, by their full names.
type namedTypes map[string]*node

func fullName(namespace, name string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

func (types namedTypes) compile(source *avro.SchemaNode, namespace string) (*node, error) {
	kind, builtIn := kinds[source.Type]
	if !builtIn || kind == kindUnion && source.Branches == nil {
		return types.find(namespace, source.Type)
	}
	n := &node{kind: kind, fixed: source.Type == "fixed", size: source.Size}
	if n.fixed || kind == kindEnum || kind == kindRecord {
		name := fullName(source.Namespace, source.Name)
		namespace = name[:max(0, strings.LastIndexByte(name, '.'))]
		types[name] = n
	}
	for _, child := range n.describe(source) {
		compiled, err := types.compile(child, namespace)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, compiled)
	}
	n.applyLogicalType(source)
	return n, nil
}

func (types namedTypes) find(namespace, name string) (*node, error) {
	for _, full := range []string{fullName(namespace, name), name} {
		if n, ok := types[full]; ok {
			return n, nil
		}
	}
	return nil, fmt.Errorf("the type %.64q is not defined", name)
}

// describe sets the node's names, and returns the types that it holds.
func (n *node) describe(source *avro.SchemaNode) (children []*avro.SchemaNode) {
	switch source.Type {
	case "enum":
		n.names = source.Symbols
	case "record", "error":
		for i, field := range source.Fields {
			n.names = append(n.names, field.Name)
			children = append(children, &source.Fields[i].Type)
		}
	case "union":
		for i := range source.Branches {
			children = append(children, &source.Branches[i])
		}
	case "array":
		children = append(children, source.Items)
	case "map":
		children = append(children, source.Values)
	}
	return children
}

// applyLogicalType refines the node's kind. As the specification asks, a logical
// type that is unknown or misplaced leaves the plain type.
func (n *node) applyLogicalType(source *avro.SchemaNode) {
	name, _ := source.Props["connect.name"].(string)
	if source.OkLogicalType() {
		name = source.LogicalType
	}
	timestamp, isTime := timestamps[name]
	switch {
	case n.kind == kindInteger && isTime:
		n.kind = kindTime
		n.timestamp = timestamp
	case n.kind == kindBytes && name == "decimal":
		n.kind = kindDecimal
		n.scale = source.Scale
	case n.kind == kindBytes && name == "uuid":
		n.kind = kindUUID
	case n.kind == kindRecord && name == "io.debezium.data.VariableScaleDecimal" && n.holdsScaleAndValue():
		n.kind = kindVariableDecimal
	}
}

func (n *node) holdsScaleAndValue() bool {
	return len(n.children) == 2 && n.children[0].kind == kindInteger && n.children[1].kind == kindBytes
}
