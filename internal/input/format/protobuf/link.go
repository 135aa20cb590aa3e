package protobuf

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/bufbuild/protocompile/ast"
	"github.com/bufbuild/protocompile/options"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
)

// linker turns files into descriptors, each after those that it imports.
type linker struct {
	imports map[string]string
	started map[string]bool
	files   protoregistry.Files

	generated  names // the message types that the parser made up, for a map<K, V> or a group
	mapEntries names
}

type names map[protoreflect.FullName]bool

func (l *linker) link(path, text string) (protoreflect.FileDescriptor, error) {
	l.started[path] = true
	source, err := l.parseFile(path, text)
	if err != nil {
		return nil, err
	}
	eachMessage(source, l.takeMapEntry)
	for _, imported := range source.GetDependency() {
		if err := l.linkImport(imported); err != nil {
			return nil, err
		}
	}
	// Registries do not list the imports that every client is taken to have. Those that
	// knownFiles lacks hold options, or types that make no field of an event.
	file, err := protodesc.FileOptions{AllowUnresolvable: true}.New(source, &l.files)
	if err != nil {
		return nil, err
	}
	return file, l.files.RegisterFile(file)
}

func (l *linker) linkImport(path string) error {
	text, found := knownFiles[path]
	if !found {
		text, found = l.imports[path]
	}
	if !found || l.started[path] {
		return nil
	}
	_, err := l.link(path, text)
	return err
}

func (l *linker) parseFile(path, text string) (*descriptorpb.FileDescriptorProto, error) {
	if serialized, err := base64.StdEncoding.DecodeString(text); err == nil {
		var file descriptorpb.FileDescriptorProto
		if err := proto.Unmarshal(serialized, &file); err != nil {
			return nil, errors.New("it is neither a .proto file nor a descriptor")
		}
		file.Name = &path
		return &file, nil
	}
	handler := reporter.NewHandler(nil)
	tree, err := parser.Parse(path, strings.NewReader(text), handler)
	if err != nil {
		return nil, err
	}
	result, err := parser.ResultFromAST(tree, false, handler) // validation would refuse "option map_entry"
	if err != nil {
		return nil, err
	}
	if _, err := options.InterpretUnlinkedOptions(result); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file := result.FileDescriptorProto()
	eachMessage(file, func(name protoreflect.FullName, m *descriptorpb.DescriptorProto) {
		_, declared := result.MessageNode(m).(*ast.MessageNode)
		l.generated[name] = !declared
	})
	return file, nil
}

// eachMessage visits each message type of a file, at any depth.
func eachMessage(file *descriptorpb.FileDescriptorProto, visit func(protoreflect.FullName, *descriptorpb.DescriptorProto)) {
	var walk func(protoreflect.FullName, []*descriptorpb.DescriptorProto)
	walk = func(parent protoreflect.FullName, messages []*descriptorpb.DescriptorProto) {
		for _, m := range messages {
			name := parent.Append(protoreflect.Name(m.GetName()))
			visit(name, m)
			walk(name, m.GetNestedType())
		}
	}
	walk(protoreflect.FullName(file.GetPackage()), file.GetMessageType())
}

// takeMapEntry notes whether a type is a map's entry, and leaves it a plain message. A registry serves
// a map as a nested message with "option map_entry = true", under names that protodesc may not accept.
func (l *linker) takeMapEntry(name protoreflect.FullName, m *descriptorpb.DescriptorProto) {
	l.mapEntries[name] = m.GetOptions().GetMapEntry()
	if m.Options != nil {
		m.Options.MapEntry = nil
	}
}
