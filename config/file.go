package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"fancl/internal/support/suggest"
	"fancl/internal/support/textfile"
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
	content, err := textfile.Read(path)
	if err != nil {
		return nil, fmt.Errorf("config file: %w", err)
	}
	roots, err := textfile.YAML(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	reader := fileReader{path: path, known: known, lineOf: map[string]int{}}
	for _, root := range roots {
		if err := reader.readDocument(root); err != nil {
			return nil, err
		}
	}
	return reader.entries, nil
}

func (r *fileReader) readDocument(root *yaml.Node) error {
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
	line, twice := r.lineOf[name]
	if twice {
		return fmt.Errorf("%s: %s is already set on line %d; keep one of the two", place, key(name), line)
	}
	r.lineOf[name] = keyNode.Line
	valueNode = textfile.Resolve(valueNode)
	if textfile.IsNull(valueNode) {
		return nil
	}
	// A scalar keeps its own text, so that the key 007 does not become 7.
	e := entry{name: name, text: valueNode.Value, source: place + ": " + key(name)}
	if err := textfile.CheckQuotes(valueNode); err != nil {
		return fmt.Errorf("%s: %w", e.source, err)
	}
	if valueNode.Kind != yaml.ScalarNode {
		parts, err := readParts(valueNode)
		if err != nil {
			return fmt.Errorf("%s: %w", e.source, err)
		}
		e.parts = parts
	}
	r.entries = append(r.entries, e)
	return nil
}

func unknownKey(place, written string, known []string) error {
	meant := suggest.Nearest(flagName(written), known)
	if meant != "" {
		return fmt.Errorf("%s: unknown key %q: did you mean %s?", place, written, key(meant))
	}
	return fmt.Errorf("%s: unknown key %q; fancl config lists the keys, none of them nested", place, written)
}

// readParts returns the elements of a list or the pairs of a mapping. The result is not nil.
func readParts(node *yaml.Node) ([]part, error) {
	var texts []string
	for _, child := range node.Content {
		child = textfile.Resolve(child)
		if child.Kind != yaml.ScalarNode {
			return nil, errors.New("its list must hold plain values")
		}
		// Taken as text, a null in a list of keys would let in anyone who sends "null".
		if textfile.IsNull(child) && child.Value != "" && node.Kind == yaml.SequenceNode {
			return nil, errors.New("its list holds a null: remove that, or put it in quotes")
		}
		texts = append(texts, strings.TrimSpace(child.Value))
	}
	parts := []part{}
	if node.Kind == yaml.MappingNode {
		for pair := range slices.Chunk(texts, 2) {
			parts = append(parts, part{name: pair[0], text: pair[1]})
		}
		return parts, nil
	}
	for _, text := range texts {
		if text != "" {
			parts = append(parts, part{text: text})
		}
	}
	return parts, nil
}
