package catalog

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"fancl/internal/api"
	"fancl/internal/support/best"
	"fancl/store"
)

// The limits on the text of a search.
const (
	maxSearchBytes = 256
	maxSearchWords = 16
)

// match is an item whose title has all the words.
type match struct {
	id      string
	ratings int
}

func mostRatedFirst(a, b match) int { return cmp.Or(b.ratings-a.ratings, strings.Compare(a.id, b.id)) }

// Search returns the ids of the n most rated items whose title holds every word of a text.
// An item whose id is the text comes before them.
// It reads all titles, as an index would cost memory all the time for something that only people use.
func Search(ctx context.Context, s *store.Store, text string, n int) (ids []string, err error) {
	const itemsPerCheck = 4096 // of whether anybody still waits
	words := strings.Fields(fold(text))
	if len(words) == 0 || len(words) > maxSearchWords || len(text) > maxSearchBytes {
		return nil, api.Invalidf("search has %d words in %d bytes: give 1 to %d words of a title, in at most %d bytes",
			len(words), len(text), maxSearchWords, maxSearchBytes)
	}
	trimmed := strings.TrimSpace(text)
	matches := best.NewCollector(n, match{ratings: -1}, mostRatedFirst)
	for number, id := range s.ItemIDs() {
		if number%itemsPerCheck == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		description := s.Description(int32(number))
		switch {
		case id == text || id == trimmed:
			matches.Add(match{id: id, ratings: math.MaxInt32})
		case description != nil && containsAll(fold(description.Title), words):
			matches.Add(match{id: id, ratings: s.Item(id).Count})
		}
	}
	for _, match := range matches.Sorted() {
		ids = append(ids, match.id)
	}
	return ids, nil
}

func containsAll(title string, words []string) bool {
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(title, word) })
}

// fold drops case and accents, so that "amelie" finds "Amélie". It straightens the quotes and dashes that phones and editors curl.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r < utf8.RuneSelf:
		case unicode.Is(unicode.Mn, r):
			return -1
		case strings.ContainsRune("‘’‚ʼ´′", r):
			return '\''
		case strings.ContainsRune("“”„″", r):
			return '"'
		case unicode.Is(unicode.Pd, r):
			return '-'
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}
