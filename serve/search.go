package serve

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"fancl/store"
)

const (
	defaultMatches = 20
	maxSearchBytes = 256
	maxSearchWords = 16
	// itemsPerCheck is how many titles are read between looks at whether the client has left.
	itemsPerCheck = 4096
)

// searchItems answers GET /v1/items?search=TEXT.
func searchItems(c *call, p *params, text string) error {
	n := p.integer("n", defaultMatches, 1, maxPage)
	if len(p.all("item")) > 0 {
		p.failf("both search and item are given: give one of them")
	}
	words := strings.Fields(fold(text))
	if len(words) == 0 || len(words) > maxSearchWords || len(text) > maxSearchBytes {
		p.failf("search has %d words in %d bytes: give 1 to %d words of a title, in at most %d bytes",
			len(words), len(text), maxSearchWords, maxSearchBytes)
	}
	if err := p.check(); err != nil {
		return err
	}
	ids, err := matchTitles(c.request.Context(), c.backend.Store, words, n)
	if err != nil {
		return err
	}
	return c.sendItems(ids)
}

// match is an item whose title has all the words.
type match struct {
	id      string
	ratings int
}

// matchTitles returns the n most rated items whose title holds every word. It reads all
// titles, as an index would cost memory all the time for a route that only people use.
func matchTitles(ctx context.Context, s *store.Store, words []string, n int) ([]string, error) {
	var matches []match
	for number, id := range s.ItemIDs() {
		if number%itemsPerCheck == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		description := s.Description(int32(number))
		if description == nil || !containsAll(fold(description.Title), words) {
			continue
		}
		matches = append(matches, match{id: id, ratings: s.Item(id).Count})
		if len(matches) == 2*n {
			matches = mostRated(matches, n)
		}
	}
	var ids []string
	for _, match := range mostRated(matches, n) {
		ids = append(ids, match.id)
	}
	return ids, nil
}

func mostRated(matches []match, n int) []match {
	slices.SortFunc(matches, func(a, b match) int { return cmp.Or(b.ratings-a.ratings, strings.Compare(a.id, b.id)) })
	return matches[:min(n, len(matches))]
}

func containsAll(title string, words []string) bool {
	for _, word := range words {
		if !strings.Contains(title, word) {
			return false
		}
	}
	return true
}

// fold drops case and accents, so that "amelie" finds "Amélie".
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf && unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}
