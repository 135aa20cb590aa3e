package demo

import (
	"math/rand/v2"
	"strings"
)

// genre has its own words, so that a list's genre shows in its titles.
type genre struct{ name, adjectives, nouns string }

var genres = []genre{
	{
		name:       "Sci-Fi",
		adjectives: "Quantum Orbital Synthetic Distant Frozen Binary Infinite",
		nouns:      "Colony Signal Reactor Nebula Android Horizon Probe",
	},
	{
		name:       "Romance",
		adjectives: "Tender Secret Summer Second Unsent Midnight Autumn",
		nouns:      "Letters Promise Waltz Kiss Wedding Serenade Rendezvous",
	},
	{
		name:       "Horror",
		adjectives: "Hollow Cursed Whispering Buried Pale Nameless Crawling",
		nouns:      "Cellar Asylum Doll Crypt Ritual Marsh Attic",
	},
	{
		name:       "Comedy",
		adjectives: "Accidental Awkward Borrowed Ridiculous Clumsy Unpaid Wrong",
		nouns:      "Uncle Vacation Intern Llama Reunion Roommate Picnic",
	},
	{
		name:       "Western",
		adjectives: "Dusty Lawless Lonesome Sunburnt Silver Wanted Last",
		nouns:      "Canyon Sheriff Saloon Stagecoach Ranch Frontier Outlaw",
	},
	{
		name:       "Crime",
		adjectives: "Crooked Perfect Silent Stolen Cold Double Unmarked",
		nouns:      "Alibi Heist Witness Ledger Informant Verdict Ransom",
	},
	{
		name:       "Fantasy",
		adjectives: "Enchanted Ancient Emerald Sleeping Winged Forgotten Crystal",
		nouns:      "Dragon Throne Amulet Kingdom Sorcerer Grove Quest",
	},
	{
		name:       "Documentary",
		adjectives: "Vanishing Living Hidden Untold Wild Deep Fragile",
		nouns:      "Glaciers Oceans Bees Cities Rivers Archives Deserts",
	},
}

const (
	seriesShare   = 0.3  // the share of the titles that have sequels
	qualitySpread = 0.45 // in stars
	noSequel      = -1
)

// film is an item. Films are numbered in the order of their premieres.
type film struct {
	title   string
	genre   int
	quality float64 // stars above the usual
	sequel  int     // the next film of its series, or noSequel
	isFirst bool    // it follows no other film
}

// newFilms makes a film of each pair of a genre's words, and for some a second and a third part.
func newFilms(random *rand.Rand) []film {
	var originals []film
	for g, genre := range genres {
		for adjective := range strings.FieldsSeq(genre.adjectives) {
			for noun := range strings.FieldsSeq(genre.nouns) {
				originals = append(originals, film{
					title:   "The " + adjective + " " + noun,
					genre:   g,
					quality: qualitySpread * random.NormFloat64(),
					sequel:  noSequel,
					isFirst: true,
				})
			}
		}
	}
	random.Shuffle(len(originals), func(i, j int) { originals[i], originals[j] = originals[j], originals[i] })

	var films []film
	for i, original := range originals {
		films = append(films, original)
		// The first film, which the examples name, always starts a series.
		if i > 0 && random.Float64() >= seriesShare {
			continue
		}
		for _, numeral := range []string{" II", " III"} {
			films[len(films)-1].sequel = len(films)
			part := original
			part.title += numeral
			part.isFirst = false
			films = append(films, part)
		}
	}
	return films
}
