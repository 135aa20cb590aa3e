// Package protobuf decodes Protobuf messages into documents, by a schema that is known
// only at run time.
//
// protocompile parses schemas, and protodesc links and checks them. Messages go straight from
// their bytes to a document here, as a dynamic message for each would take most of the time of ingest.
// The package reads only the texts and bytes that it is given, and never an import from the disk.
package protobuf

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Schema is a .proto file with its imports. It is safe for concurrent use.
type Schema struct{ messages []*message }

// message is a message type.
type message struct {
	fields   []field
	byNumber map[protowire.Number]int // places in fields
	nested   []*message               // the types declared within it, as a message index counts them
	// addKnown, if set, adds a well-known type as the one value that it stands for.
	addKnown func(d *Decoder, name string, m *message, values []value)
}

// field is one field of a message type.
type field struct {
	number      protowire.Number
	name        string
	kind        protoreflect.Kind
	wire        protowire.Type
	repeated    bool
	isMap       bool
	nullable    bool             // when absent it is null, and not the zero of its type
	emptyIsNull bool             // it is text with no presence, so empty text cannot be told from none
	oneofPeers  []int            // the places of the other fields of its oneof
	message     *message         // of a message or a group
	symbols     map[int32]string // of an enum
}

// Parse reads a schema. It and its imports, which are given by path, are each the text of a
// .proto file, or a FileDescriptorProto in base64. Fields of a type that none defines are left out.
func Parse(text string, imports map[string]string) (*Schema, error) {
	l := linker{imports: imports, started: map[string]bool{}, generated: names{}, mapEntries: names{}}
	file, err := l.link("<schema>", text)
	if err != nil {
		return nil, err
	}
	c := compiler{linked: &l, types: map[protoreflect.FullName]*message{}}
	return &Schema{messages: c.compileDeclared(file.Messages())}, nil
}

// compiler turns descriptors into the types that the decoder reads by.
type compiler struct {
	linked *linker
	types  map[protoreflect.FullName]*message // those compiled so far, so that a type can hold itself
}

// compileDeclared returns the types that a message index counts: those that the schema's text declares.
func (c compiler) compileDeclared(sources protoreflect.MessageDescriptors) []*message {
	var messages []*message
	for i := range sources.Len() {
		if !c.linked.generated[sources.Get(i).FullName()] {
			messages = append(messages, c.compile(sources.Get(i)))
		}
	}
	return messages
}

func (c compiler) compile(source protoreflect.MessageDescriptor) *message {
	if m, ok := c.types[source.FullName()]; ok {
		return m
	}
	m := &message{byNumber: map[protowire.Number]int{}}
	c.types[source.FullName()] = m
	var defined []protoreflect.FieldDescriptor
	for i := range source.Fields().Len() {
		f := source.Fields().Get(i)
		if f.Kind().IsValid() && (f.Message() == nil || !f.Message().IsPlaceholder()) {
			m.byNumber[f.Number()] = len(defined)
			defined = append(defined, f)
		}
	}
	for _, f := range defined {
		m.fields = append(m.fields, c.compileField(f, defined))
	}
	m.nested = c.compileDeclared(source.Messages())
	if _, known := knownFiles[source.ParentFile().Path()]; known {
		m.addKnown = knownType(source.FullName())
	}
	return m
}

func (c compiler) compileField(source protoreflect.FieldDescriptor, all []protoreflect.FieldDescriptor) field {
	f := field{
		number:   source.Number(),
		name:     string(source.Name()),
		kind:     source.Kind(),
		wire:     wireType(source.Kind()),
		repeated: source.Cardinality() == protoreflect.Repeated,
	}
	isText := f.kind == protoreflect.StringKind || f.kind == protoreflect.BytesKind
	f.emptyIsNull = isText && !source.HasPresence() && !f.repeated
	f.nullable = source.HasPresence() || f.repeated
	for place, other := range all {
		if other != source && source.ContainingOneof() != nil && other.ContainingOneof() == source.ContainingOneof() {
			f.oneofPeers = append(f.oneofPeers, place)
		}
	}
	if source.Message() != nil {
		f.message = c.compile(source.Message())
		f.isMap = f.repeated && c.linked.mapEntries[source.Message().FullName()]
	}
	if source.Enum() != nil {
		f.symbols = symbolsOf(source.Enum())
	}
	return f
}

// symbolsOf gives a number that has aliases its first name.
func symbolsOf(enum protoreflect.EnumDescriptor) map[int32]string {
	symbols := map[int32]string{}
	for i := enum.Values().Len() - 1; i >= 0; i-- {
		symbol := enum.Values().Get(i)
		symbols[int32(symbol.Number())] = string(symbol.Name())
	}
	return symbols
}

func wireType(kind protoreflect.Kind) protowire.Type {
	switch kind {
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return protowire.Fixed32Type
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return protowire.Fixed64Type
	}
	return protowire.VarintType
}
