package content

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"fancl/store"
)

// maxTerms bounds the memory and the time that one item takes.
const maxTerms = 64

// termsOf returns the distinct terms of a description, which may be nil. If
// there are too many, categories come first, then attributes, then words.
func termsOf(d *store.Description) []string {
	if d == nil || d.Deleted {
		return nil
	}
	var terms []string
	for _, category := range d.Categories {
		terms = append(terms, "category:"+category)
	}
	for name, value := range d.Attributes {
		terms = appendAttribute(terms, name, value)
	}
	slices.Sort(terms[len(d.Categories):]) // a map has no order
	terms = appendWords(terms, d.Title)

	terms = terms[:min(len(terms), maxTerms)]
	slices.Sort(terms)
	return slices.Compact(terms)
}

// appendAttribute appends a term for a value, or for each value of a list.
func appendAttribute(terms []string, name string, value any) []string {
	switch value := value.(type) {
	case string, bool, json.Number: // a number too long for a float64 is an id
		return append(terms, fmt.Sprint("attribute:", name, "=", value))
	case float64: // prices of 12 and 13 are alike, so only the sign and the power of two count
		_, exponent := math.Frexp(value)
		return append(terms, fmt.Sprint("attribute:", name, "~", value > 0, exponent))
	case []any:
		for _, element := range value {
			terms = appendAttribute(terms, name, element)
		}
	}
	return terms
}

// appendWords appends a title's words in lower case. Chinese and Japanese have
// no spaces, so there each two characters in a row stand for a word.
func appendWords(terms []string, title string) []string {
	separates := func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) }
	unspaced := func(r rune) bool { return unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana) }
	for word := range strings.FieldsFuncSeq(strings.ToLower(title), separates) {
		runes := []rune(word)
		if len(runes) == 1 || !slices.ContainsFunc(runes, unspaced) {
			terms = append(terms, word)
			continue
		}
		for i := range len(runes) - 1 {
			terms = append(terms, string(runes[i:i+2]))
		}
	}
	return terms
}
