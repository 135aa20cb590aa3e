// Package avro decodes Avro records into documents: unions are unwrapped, and logical
// types become the numbers and times that they stand for.
//
// Records go straight from their bytes to a document, as a map for each would take most of the time of
// ingest. Of a schema, only what decoding needs is read and checked. Libraries refuse a whole schema for
// a wrong default, name or logical type, which writers accept and which changes no byte of a record.
// github.com/twmb/avro unpacks blocks. The package reads only the bytes that it is given.
package avro

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/internal/input/format/logical"
)

// maxSchemaBytes bounds a schema's text, which takes some 30 times that when it is parsed.
const maxSchemaBytes = 8 << 20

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
	kindTimeOfDay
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
	"enum": kindEnum, "record": kindRecord, "error": kindRecord, "array": kindArray, "map": kindMap,
}

// timesOfDay has the units of the times since midnight, by their logical type or by their name in Kafka Connect.
var timesOfDay = map[string]time.Duration{
	"time-millis":                        time.Millisecond,
	"time-micros":                        time.Microsecond,
	"io.debezium.time.Time":              time.Millisecond,
	"io.debezium.time.MicroTime":         time.Microsecond,
	"io.debezium.time.NanoTime":          time.Nanosecond,
	"org.apache.kafka.connect.data.Time": time.Millisecond,
}

// node is one type of a schema. A recursive record is among its own descendants.
type node struct {
	kind      kind
	children  []*node  // a record's fields, a union's branches, or the one type in an array or a map
	names     []string // of a record's fields
	symbols   [][]byte // of an enum
	fixed     bool     // the bytes have no length before them
	size      int      // of a fixed
	scale     int      // of a decimal
	timestamp logical.Timestamp
	unit      time.Duration // of a time of day
}

// Parse reads a schema. The references define the named types that it uses, each
// after those that it uses itself.
func Parse(text string, references ...string) (*Schema, error) {
	types := namedTypes{}
	var root *node
	for _, text := range append(slices.Clone(references), text) {
		if len(text) > maxSchemaBytes {
			return nil, fmt.Errorf("it is over %d MiB", maxSchemaBytes>>20)
		}
		var source any
		err := json.Unmarshal([]byte(text), &source)
		if err != nil {
			return nil, fmt.Errorf("it is not JSON: %w", err)
		}
		root, err = types.compile(source, "")
		if err != nil {
			return nil, err
		}
	}
	return &Schema{root: root}, nil
}

// attributes is the JSON object of a type or a field.
type attributes map[string]any

func (a attributes) text(name string) string {
	text, _ := a[name].(string)
	return text
}

// integer also takes a number in quotes, as the specification's canonical form does.
func (a attributes) integer(name string) (value int, ok bool) {
	if number, isNumber := a[name].(float64); isNumber {
		return int(number), number == float64(int32(number))
	}
	value, err := strconv.Atoi(a.text(name))
	return value, err == nil
}

// namedTypes holds the records, enums and fixeds seen so far, by their full names.
type namedTypes map[string]*node

func fullName(namespace, name string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

// compile takes a type in any of its forms: a name, a union's list, or an object.
func (types namedTypes) compile(source any, namespace string) (*node, error) {
	switch source := source.(type) {
	case string:
		return types.compileObject(attributes{"type": source}, namespace)
	case []any:
		union := &node{kind: kindUnion}
		return union, types.compileChildren(union, source, namespace)
	case map[string]any:
		return types.compileObject(source, namespace)
	}
	return nil, fmt.Errorf("%.64v is not a type", source)
}

func (types namedTypes) compileChildren(parent *node, sources []any, namespace string) error {
	for _, source := range sources {
		child, err := types.compile(source, namespace)
		if err != nil {
			return err
		}
		parent.children = append(parent.children, child)
	}
	return nil
}

// contents names the attribute that each complex type needs.
var contents = map[string]string{
	"record": "fields", "error": "fields", "enum": "symbols", "fixed": "size", "array": "items", "map": "values",
}

func (types namedTypes) compileObject(source attributes, namespace string) (*node, error) {
	typeName, isName := source["type"].(string)
	if !isName {
		return types.compile(source["type"], namespace)
	}
	kind, builtIn := kinds[typeName]
	needed, isComplex := contents[typeName]
	if !builtIn || isComplex && source[needed] == nil {
		return types.find(namespace, typeName)
	}
	n := &node{kind: kind, fixed: typeName == "fixed"}
	if n.fixed || kind == kindEnum || kind == kindRecord {
		if own, ok := source["namespace"].(string); ok {
			namespace = own
		}
		name := fullName(namespace, source.text("name"))
		namespace = name[:max(0, strings.LastIndexByte(name, '.'))]
		types[name] = n
	}
	children, ok := n.readContents(source, needed)
	if !ok {
		return nil, fmt.Errorf("the %s %.64q has no valid %s", typeName, source.text("name"), needed)
	}
	if err := types.compileChildren(n, children, namespace); err != nil {
		return nil, err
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

// readContents reads the attribute that a complex type needs, and returns the types within it.
func (n *node) readContents(source attributes, attribute string) (children []any, ok bool) {
	list, isList := source[attribute].([]any)
	switch attribute {
	case "size":
		n.size, ok = source.integer(attribute)
		return nil, ok && n.size >= 0
	case "symbols":
		for _, symbol := range list {
			n.symbols = append(n.symbols, fmt.Append(nil, symbol))
		}
		return nil, isList
	case "fields":
		for _, element := range list {
			field, _ := element.(map[string]any)
			n.names = append(n.names, attributes(field).text("name"))
			children = append(children, typeOfField(field))
		}
		return children, isList
	case "items", "values":
		return []any{source[attribute]}, true
	}
	return nil, true // a primitive type has no contents
}

// typeOfField returns a field's type. People often write a type's attributes on its field instead, as in
// {"name": "at", "type": ["null", "long"], "logicalType": "timestamp-millis"}, so those are moved to the type.
func typeOfField(field attributes) any {
	if field[contents[field.text("type")]] != nil {
		return map[string]any(field) // {"name": "kind", "type": "enum", "symbols": […]}
	}
	if field["logicalType"] == nil {
		return field["type"]
	}
	branches, isUnion := field["type"].([]any)
	if !isUnion {
		return withLogicalType(field["type"], field)
	}
	if at := slices.IndexFunc(branches, func(branch any) bool { return branch != "null" }); at >= 0 {
		branches[at] = withLogicalType(branches[at], field)
	}
	return branches
}

// withLogicalType gives a type its field's logical type, unless it has one of its own.
func withLogicalType(source any, field attributes) any {
	merged := map[string]any{"type": source, "logicalType": field["logicalType"], "scale": field["scale"]}
	own, _ := source.(map[string]any)
	maps.Copy(merged, own)
	return merged
}

// applyLogicalType refines the node's kind. As the specification asks, a logical type that is unknown
// or misplaced leaves the plain type. A decimal needs only its scale, which Kafka Connect may make negative.
func (n *node) applyLogicalType(source attributes) {
	scale, scaleIsValid := source.integer("scale")
	for _, name := range []string{source.text("logicalType"), source.text("connect.name")} {
		timestamp, isTimestamp := logical.TimestampNamed(name)
		switch {
		case n.kind == kindInteger && isTimestamp:
			n.kind = kindTime
			n.timestamp = timestamp
		case n.kind == kindInteger && timesOfDay[name] != 0:
			n.kind = kindTimeOfDay
			n.unit = timesOfDay[name]
		case n.kind == kindBytes && name == "decimal" && (scaleIsValid || source["scale"] == nil):
			n.kind = kindDecimal
			n.scale = scale
		case n.kind == kindBytes && name == "uuid" && n.size == 16:
			n.kind = kindUUID
		case n.kind == kindRecord && name == "io.debezium.data.VariableScaleDecimal" && n.holdsScaleAndValue():
			n.kind = kindVariableDecimal
		}
	}
}

func (n *node) holdsScaleAndValue() bool {
	return len(n.children) == 2 && n.children[0].kind == kindInteger && n.children[1].kind == kindBytes
}
