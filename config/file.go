package config

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// fileReader gathers the entries of a YAML file, which may hold several documents.
type fileReader struct {
	path    string
	known   []string       // the names that the file may set
	lineOf  map[string]int // where each name was set
	entries []entry
}

// fromFile returns the keys of a YAML file that have a value.
func fromFile(path string, known []string) ([]entry, error) {
	content, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("config file: %w", err)
	}
	content = strings.ReplaceAll(content, ":\u00a0", ": ") // as pasted from a web page
	decoder := yaml.NewDecoder(strings.NewReader(content))
	reader := fileReader{path: path, known: known, lineOf: map[string]int{}}
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return reader.entries, nil
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w; write plain YAML, indented with spaces and not tabs", path, err)
		}
		if err := reader.readDocument(document.Content[0]); err != nil {
			return nil, err
		}
	}
}

func (r *fileReader) readDocument(root *yaml.Node) error {
	if isNull(root) {
		return nil
	}
	if root.Kind != yaml.MappingNode {
		return fmt.Errorf(`%s line %d: write each setting as "key: value"; fancl config prints an example`,
			r.path, root.Line)
	}
	for pair := range slices.Chunk(root.Content, 2) {
		if err := r.readPair(pair[0], pair[1]); err != nil {
			return err
		}
	}
	return nil
}

func (r *fileReader) readPair(keyNode, valueNode *yaml.Node) error {
	name := flagName(keyNode.Value)
	place := fmt.Sprintf("%s line %d", r.path, keyNode.Line)
	if !slices.Contains(r.known, name) {
		return unknownKey(place, keyNode.Value, r.known)
	}
	if line, twice := r.lineOf[name]; twice {
		return fmt.Errorf("%s: %s is already set on line %d; keep one of the two", place, key(name), line)
	}
	r.lineOf[name] = keyNode.Line
	if isNull(valueNode) {
		return nil
	}
	source := place + ": " + key(name)
	text, err := flatten(name, valueNode)
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	r.entries = append(r.entries, entry{name: name, text: text, source: source})
	return nil
}

func unknownKey(place, written string, known []string) error {
	if meant := nearest(flagName(written), known); meant != "" {
		return fmt.Errorf("%s: unknown key %q: did you mean %s?", place, written, key(meant))
	}
	return fmt.Errorf("%s: unknown key %q; fancl config lists the keys, none of them nested", place, written)
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

// flatten writes a value as its flag would take it. It keeps a scalar's own
// text, so that the key 007 does not become 7.
func flatten(name string, node *yaml.Node) (string, error) {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.Kind == yaml.ScalarNode {
		return node.Value, nil
	}
	defaults := Default()
	if s, isSetting := defaults.table()[name]; isSetting && !s.value.many && name != "scale" {
		return "", errors.New("it takes a single value")
	}
	var parts []string
	for i, child := range node.Content {
		if child.Kind != yaml.ScalarNode {
			return "", errors.New("its list must hold plain values")
		}
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			parts[len(parts)-1] += "=" + child.Value
		} else {
			parts = append(parts, child.Value)
		}
	}
	return strings.Join(parts, ","), nil
}
