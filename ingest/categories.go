package ingest

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"fancl/internal/input/document"
	"fancl/store"
)

// appendCategories flattens lists within lists. An object stands for its name.
func appendCategories(list []string, value document.Value) (longer []string, ok bool) {
	switch value = unwrap(value); value.Kind() {
	case document.Null:
		return list, true
	case document.Text, document.Number:
		return append(list, string(value.Text())), true
	case document.Object:
		name := value.Member("name")
		return append(list, string(name.Text())), name.Kind() == document.Text
	case document.Array:
		for element := range value.All() {
			list, ok = appendCategories(list, element)
			if !ok {
				return nil, false
			}
			if unwrap(element).Kind() == document.Array && len(list) <= 10*maxCategories {
				list = distinct(list) // paths through a tree of categories share their starts
			}
		}
		return list, true
	}
	return nil, false
}

func distinct(list []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(list, func(s string) bool {
		repeated := seen[s]
		seen[s] = true
		return repeated
	})
}

// splitCategories reads a list within text: as MovieLens, JSON, Python or PostgreSQL writes it, or as a person does.
func splitCategories(text string, barsOnly bool) []string {
	parts, isLiteral := splitListLiteral(strings.TrimSpace(text))
	switch {
	case isLiteral:
		parts = distinct(parts)
	case barsOnly || strings.Contains(text, "|"):
		parts = strings.Split(text, "|")
	case strings.Contains(text, ";") && !htmlEntity.MatchString(text):
		parts = strings.Split(text, ";")
	default:
		parts = strings.Split(text, ",")
	}
	categories := []string{}
	for _, category := range parts {
		category = strings.TrimSpace(category)
		if category != "" && category != "(no genres listed)" && category != `\N` && category != "NULL" {
			categories = append(categories, category)
		}
	}
	return categories
}

// quotedText matches text in either kind of quotes, with backslashes as escapes.
const quotedText = `(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")`

var (
	htmlEntity = regexp.MustCompile(`&#?\w+;`)
	// listElement is quoted text, or a run of other text that ends at a comma or a bracket.
	listElement = regexp.MustCompile(`u?` + quotedText + `|[^\s,\[\]{}'"][^,\[\]{}]*`)
	namedObject = regexp.MustCompile(`['"]name['"]\s*:\s*(` + quotedText + `)`)
	escape      = regexp.MustCompile(`\\(.)`)
)

// splitListLiteral reads text such as ['a', 'b'], {a,b} or [{"id": 1, "name": "a"}].
func splitListLiteral(text string) (elements []string, ok bool) {
	if len(text) < 2 {
		return nil, false
	}
	brackets := text[:1] + text[len(text)-1:]
	if brackets != "[]" && brackets != "{}" || strings.Contains(text, "]|") || strings.Contains(text, "}|") {
		return nil, false
	}
	for _, match := range namedObject.FindAllStringSubmatch(text, -1) {
		elements = append(elements, match[1])
	}
	if elements == nil {
		elements = listElement.FindAllString(text, -1)
	}
	for i, element := range elements {
		elements[i] = unquoteElement(element)
	}
	return elements, true
}

func unquoteElement(element string) string {
	if strings.HasPrefix(element, "u'") || strings.HasPrefix(element, `u"`) { // Python 2
		element = element[1:]
	}
	if text, ok := document.Unquote([]byte(element)); ok {
		return string(text)
	}
	if quote := element[0]; (quote == '\'' || quote == '"') && len(element) > 1 {
		return escape.ReplaceAllString(element[1:len(element)-1], "$1")
	}
	return element
}

func validCategories(categories []string) bool {
	invalid := func(category string) bool {
		return category == "" || len(category) > store.MaxIDBytes || !utf8.ValidString(category)
	}
	return len(categories) <= maxCategories && !slices.ContainsFunc(categories, invalid)
}
