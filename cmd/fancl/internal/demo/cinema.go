package demo

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"

	"fancl/ingest"
	"fancl/store"
)

// SampleUser is the one whose list the demo shows. The trickle leaves them alone.
const SampleUser = "42"

const users = 2000

// Each genre has its own words, so that a list's genre shows in its titles.
var genres = []struct{ name, adjectives, nouns string }{
	{"Sci-Fi", "Quantum Orbital Synthetic Distant Frozen Binary Infinite", "Colony Signal Reactor Nebula Android Horizon Probe"},
	{"Romance", "Tender Secret Summer Second Unsent Midnight Autumn", "Letters Promise Waltz Kiss Wedding Serenade Rendezvous"},
	{"Horror", "Hollow Cursed Whispering Buried Pale Nameless Crawling", "Cellar Asylum Doll Crypt Ritual Marsh Attic"},
	{"Comedy", "Accidental Awkward Borrowed Ridiculous Clumsy Unpaid Wrong", "Uncle Vacation Intern Llama Reunion Roommate Picnic"},
	{"Western", "Dusty Lawless Lonesome Sunburnt Silver Wanted Last", "Canyon Sheriff Saloon Stagecoach Ranch Frontier Outlaw"},
	{"Crime", "Crooked Perfect Silent Stolen Cold Double Unmarked", "Alibi Heist Witness Ledger Informant Verdict Ransom"},
	{"Fantasy", "Enchanted Ancient Emerald Sleeping Winged Forgotten Crystal", "Dragon Throne Amulet Kingdom Sorcerer Grove Quest"},
	{"Documentary", "Vanishing Living Hidden Untold Wild Deep Fragile", "Glaciers Oceans Bees Cities Rivers Archives Deserts"},
}

type film struct {
	title   string
	genre   int
	quality float64
}

// Cinema generates films, and users who love two genres and dislike a third.
type Cinema struct {
	random  *rand.Rand
	films   []film
	byGenre [][]int // the better known first
	tastes  [][]int // each user's genres: two loved, one disliked, the rest
}

// NewCinema is the same every time.
func NewCinema() *Cinema {
	c := &Cinema{random: rand.New(rand.NewPCG(1, 2)), byGenre: make([][]int, len(genres))}
	for g, genre := range genres {
		for _, adjective := range strings.Fields(genre.adjectives) {
			for _, noun := range strings.Fields(genre.nouns) {
				c.films = append(c.films, film{"The " + adjective + " " + noun, g, 0.45 * c.random.NormFloat64()})
			}
		}
	}
	c.random.Shuffle(len(c.films), func(i, j int) { c.films[i], c.films[j] = c.films[j], c.films[i] })
	for i, f := range c.films {
		c.byGenre[f.genre] = append(c.byGenre[f.genre], i)
	}
	for range users {
		c.tastes = append(c.tastes, c.random.Perm(len(genres)))
	}
	return c
}

func id(index int) []byte { return strconv.AppendInt(nil, int64(index+1), 10) }

func (c *Cinema) rate(user int) store.Event {
	place := c.random.IntN(2)
	if c.random.Float64() < 0.25 {
		place = 2 + c.random.IntN(len(genres)-2)
	}
	shelf := c.byGenre[c.tastes[user][place]]
	pick := shelf[int(math.Pow(c.random.Float64(), 1.8)*float64(len(shelf)))]
	stars := [...]float64{4.4, 4, 1.6, 2.8}[min(place, 3)] + c.films[pick].quality + 0.45*c.random.NormFloat64()
	return store.Event{User: id(user), Item: id(pick), Rating: float32(min(max(math.Round(stars), 1), 5)), Time: ingest.NoTime}
}

// Opening returns the catalogue and every user's first ratings.
func (c *Cinema) Opening() (events []store.Event) {
	for i, f := range c.films {
		change := &store.ItemChange{Title: &f.title, Categories: &[]string{genres[f.genre].name}}
		events = append(events, store.Event{Op: store.OpItem, Item: id(i), Change: change, Time: ingest.NoTime})
	}
	for user := range users {
		for range 20 + c.random.IntN(40) {
			events = append(events, c.rate(user))
		}
	}
	return events
}

// Trickle returns a few more ratings.
func (c *Cinema) Trickle() (events []store.Event) {
	for range 1 + c.random.IntN(6) {
		if event := c.rate(c.random.IntN(users)); string(event.User) != SampleUser {
			events = append(events, event)
		}
	}
	return events
}
