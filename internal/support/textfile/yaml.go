package textfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// YAML returns the root of each document in a text that is not empty.
func YAML(content string) (roots []*yaml.Node, err error) {
	content = withoutPasteMarks(content)
	decoder := yaml.NewDecoder(strings.NewReader(content))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return roots, nil
		}
		if err != nil {
			return nil, fmt.Errorf("%w; write plain YAML, indented with spaces and not tabs", err)
		}
		if strings.Contains(content, "! ") {
			markBareTags(&document, strings.Split(content, "\n"))
		}
		if !IsNull(document.Content[0]) {
			roots = append(roots, document.Content[0])
		}
	}
}

// markBareTags gives TaggedStyle to a value such as "! sale", from which the decoder drops the "!" without a trace.
func markBareTags(node *yaml.Node, lines []string) {
	if node.Kind == yaml.ScalarNode && node.Line <= len(lines) {
		line := []rune(lines[node.Line-1])
		if node.Column <= len(line) && line[node.Column-1] == '!' {
			node.Style |= yaml.TaggedStyle
		}
	}
	for _, child := range node.Content {
		markBareTags(child, lines)
	}
}

var (
	codeFence = regexp.MustCompile("(?m)^```\\w* *$")
	// layoutSpace matches the blanks that YAML gives a meaning: indentation, and those after a dash, colon or comma.
	layoutSpace = regexp.MustCompile(`(?m)(^[ \x{a0}]*-?|[:,])[ \x{a0}]+`)
	curlyQuoted = regexp.MustCompile(`^[“„‘].*[”“’]$`)
)

// withoutPasteMarks removes what copying from a web page or a chat adds: a code
// fence, and no-break spaces in the layout. Every line keeps its number.
func withoutPasteMarks(content string) string {
	content = codeFence.ReplaceAllString(content, "")
	return layoutSpace.ReplaceAllStringFunc(content, strings.NewReplacer("\u00a0", " ").Replace)
}

// CheckQuotes refuses the quotes of a word processor, which YAML takes as part of a value.
func CheckQuotes(node *yaml.Node) error {
	for _, n := range append([]*yaml.Node{node}, node.Content...) {
		if n.Style == 0 && curlyQuoted.MatchString(n.Value) {
			return errors.New(`its value is in curly quotes: use straight ones (")`)
		}
	}
	return nil
}

// IsNull reports whether a node is null, or has no value.
func IsNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

// Resolve returns the node that an alias stands for, and any other node itself.
func Resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}
