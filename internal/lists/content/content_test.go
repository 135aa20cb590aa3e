package content

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"fancl/store"
)

func TestWhatMakesItemsAlike(t *testing.T) {
	titled := func(title string) store.Description { return store.Description{Title: title} }
	with := func(name string, value any) store.Description {
		return store.Description{Attributes: map[string]any{name: value}}
	}
	for name, items := range map[string][3]store.Description{ // an item, a nearer one and a farther one
		"words in any case": {titled("Red MUG"), titled("mug, large"), titled("Large plate")},
		"a rare word":       {titled("the teapot"), titled("teapot lid"), titled("the lid")},
		"no spaces":         {titled("红色咖啡杯"), titled("咖啡机"), titled("蓝色盘子")},
		"a category":        {{Categories: []string{"mug"}}, {Categories: []string{"mug", "sale"}}, titled("mug")},
		"a brand":           {with("brand", "acme"), with("brand", "acme"), with("maker", "acme")},
		"a price":           {with("price", 12.5), with("price", 14.0), with("price", 140.0)},
		"a list":            {with("regions", []any{"de", "at"}), with("regions", "at"), with("regions", []any{"fr"})},
		"a deleted item":    {titled("mug"), titled("mug tree"), {Title: "mug", Deleted: true}},
	} {
		catalog := []*store.Description{&items[0], &items[1], &items[2], {Title: "the end"}, nil}
		index := NewIndex(len(catalog), func(item int32) *store.Description { return catalog[item] })
		var m Matcher
		m.Add(index.VectorOf(&items[0]))
		self, nearer, farther := m.Score(index.Vector(0)), m.Score(index.Vector(1)), m.Score(index.Vector(2))
		if self < 0.999 || self > 1.001 || nearer <= farther || m.Score(index.Vector(99)) != 0 {
			t.Errorf("%s: the scores are %v, %v and %v", name, self, nearer, farther)
		}
	}
}

func TestALongTitleDoesNotCrowdOutCategories(t *testing.T) {
	var title strings.Builder
	for r := 'a'; r < 'a'+26*26; r++ {
		title.WriteString(string([]rune{'a' + r%26, 'a' + r/26%26, ' '}))
	}
	terms := termsOf(&store.Description{Title: title.String(), Categories: []string{"mug"}})
	if len(terms) != maxTerms || !strings.Contains(strings.Join(terms, " "), "category:mug") {
		t.Errorf("%d terms: %q", len(terms), terms)
	}
}

func TestNoScoreIsAboveItsBound(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	catalog := make([]store.Description, 3000)
	for i := range catalog {
		for range 1 + random.IntN(8) {
			catalog[i].Title += fmt.Sprint(" w", random.IntN(1+random.IntN(2000)))
		}
	}
	index := NewIndex(len(catalog), func(item int32) *store.Description { return &catalog[item] })
	var m Matcher
	for examples := range int32(40) {
		bound := m.Bound()
		var scores, bounds float32
		for _, item := range index.Described() {
			score, most := m.Score(index.Vector(item)), bound.Of(index.Vector(item))
			if score > most {
				t.Fatalf("with %d examples, item %d scores %v, above %v", examples, item, score, most)
			}
			scores += score
			bounds += most
		}
		if bounds > 3*scores {
			t.Fatalf("with %d examples, the bounds add up to %v and the scores to %v", examples, bounds, scores)
		}
		m.Add(index.Vector(examples))
	}
}
