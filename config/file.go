package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileBytes = 1 << 20

// readText returns a small file as UTF-8 with Unix line ends, however an
// editor saved it.
func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return "", err
	}
	if len(raw) > maxFileBytes {
		return "", fmt.Errorf("%s is over 1 MiB; check that it is the right file", path)
	}
	unmarked := encoding.Nop
	switch bytes.IndexByte(raw[:min(2, len(raw))], 0) { // UTF-16 that starts with ASCII
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	content := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	for i, line := range strings.Split(content, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("%s line %d is not UTF-8 or UTF-16; save the file as UTF-8", path, i+1)
		}
	}
	return content, nil
}

// fromFile returns the keys of a YAML file that have a value.
func fromFile(path string, known []string) ([]entry, error) {
	content, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("config file: %w", err)
	}
	var entries []entry
	seen := map[string]int{}
	decoder := yaml.NewDecoder(strings.NewReader(strings.ReplaceAll(content, ":\u00a0", ": "))) // as pasted from a web page
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return entries, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w; write plain YAML, indented with spaces and not tabs", path, err)
		}
		root := document.Content[0]
		if isNull(root) {
			continue
		}
		if root.Kind != yaml.MappingNode {
			return nil, fmt.Errorf(`%s line %d: write each setting as "key: value"; fancl config prints an example`, path, root.Line)
		}
		for pair := range slices.Chunk(root.Content, 2) {
			name, place := flagName(pair[0].Value), fmt.Sprintf("%s line %d", path, pair[0].Line)
			if !slices.Contains(known, name) {
				return nil, unknownKey(place, pair[0].Value, known)
			}
			if line, twice := seen[name]; twice {
				return nil, fmt.Errorf("%s: %s is already set on line %d; keep one of the two", place, key(name), line)
			}
			seen[name] = pair[0].Line
			if isNull(pair[1]) {
				continue
			}
			text, err := flatten(name, pair[1])
			if err != nil {
				return nil, fmt.Errorf("%s: %s: %w", place, key(name), err)
			}
			entries = append(entries, entry{name, text, place + ": " + key(name)})
		}
	}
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
