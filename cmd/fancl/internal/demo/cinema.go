package demo

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"fancl/ingest"
	"fancl/store"
)

// SampleUser is the user whose list the demo shows. NextRatings gives them no rating, so that their history stays as shown.
const SampleUser = "42"

// The size of the cinema. Its clock is the count of ratings so far.
const (
	users          = 2000
	openingRatings = 80_000
	openingSpan    = 90 * 24 * time.Hour
	firstFilms     = 400 // films that are showing from the start
	premiereEvery  = 500 // ratings between two premieres
)

// How a user picks their next film.
const (
	sequelChance   = 0.6  // they see the sequel to a film that they have just liked
	premiereChance = 0.25 // otherwise, they see a recent premiere in any genre
	premiereAge    = 3.0  // how many premieres ago that one was, on average
	strayChance    = 0.25 // otherwise, they try a genre that they do not love
	popularitySkew = 1.8  // above 1 favours a genre's older, better known films
)

// How a user rates.
const (
	likedStars  = 4
	noiseSpread = 0.45
)

// starsByPlace is the usual rating of a user's two loved genres, the disliked one, and any other.
var starsByPlace = [...]float64{4.4, 4, 1.6, 2.8}

// viewer is a user who loves two genres and dislikes a third.
type viewer struct {
	genres []int // two loved, one disliked, the rest
	seen   map[int]bool
	sequel int // the sequel to the film that they have just liked, or noSequel
}

// Cinema generates films and ratings with three things to learn: lasting tastes,
// premieres that trend for a while, and sequels that follow their first parts.
type Cinema struct {
	random  *rand.Rand
	films   []film
	viewers []viewer

	clock     int     // ratings so far
	showing   int     // films that have had their premiere
	premieres []int   // those that are first parts, oldest first
	byGenre   [][]int // the same, by genre
}

// NewCinema returns a generator with a fixed seed, so that every demo has the same films and ratings.
func NewCinema() *Cinema {
	random := rand.New(rand.NewPCG(1, 2))
	c := &Cinema{random: random, films: newFilms(random), byGenre: make([][]int, len(genres))}
	for range users {
		c.viewers = append(c.viewers, viewer{genres: random.Perm(len(genres)), seen: map[int]bool{}, sequel: noSequel})
	}
	return c
}

// Opening returns the catalogue, and the ratings of the three months up to now.
func (c *Cinema) Opening(now time.Time) (events []store.Event) {
	for i, f := range c.films {
		change := &store.ItemChange{Title: &f.title, Categories: &[]string{genres[f.genre].name}}
		events = append(events, store.Event{Op: store.OpItem, Item: id(i), Change: change, Time: ingest.NoTime})
	}
	for left := openingRatings; left > 0; left-- {
		event := c.rate(c.random.IntN(users))
		event.Time = now.Add(-openingSpan / openingRatings * time.Duration(left)).UnixNano()
		events = append(events, event)
	}
	return events
}

// NextRatings returns a few more ratings, which are dated on arrival.
func (c *Cinema) NextRatings() (events []store.Event) {
	for range 1 + c.random.IntN(6) {
		user := c.random.IntN(users)
		if string(id(user)) != SampleUser {
			events = append(events, c.rate(user))
		}
	}
	return events
}

func id(index int) []byte { return strconv.AppendInt(nil, int64(index+1), 10) }

// rate has a user see and rate their next film.
func (c *Cinema) rate(user int) store.Event {
	const tries = 20 // after which they see a film again
	c.advance()
	v := &c.viewers[user]
	pick := c.pick(v)
	for try := 1; try < tries && v.seen[pick]; try++ {
		pick = c.pick(v)
	}
	stars := c.stars(v, c.films[pick])
	v.seen[pick] = true
	v.sequel = noSequel
	if stars >= likedStars {
		v.sequel = c.films[pick].sequel
	}
	return store.Event{User: id(user), Item: id(pick), Rating: float32(stars), Time: ingest.NoTime}
}

// advance moves the clock, and opens the films that are due.
func (c *Cinema) advance() {
	c.clock++
	due := min(firstFilms+c.clock/premiereEvery, len(c.films))
	for ; c.showing < due; c.showing++ {
		f := c.films[c.showing]
		if f.isFirst {
			c.premieres = append(c.premieres, c.showing)
			c.byGenre[f.genre] = append(c.byGenre[f.genre], c.showing)
		}
	}
}

func (c *Cinema) pick(v *viewer) int {
	sequelShowing := v.sequel != noSequel && v.sequel < c.showing
	if sequelShowing && c.random.Float64() < sequelChance {
		return v.sequel
	}
	if c.random.Float64() < premiereChance {
		age := int(premiereAge * c.random.ExpFloat64())
		return c.premieres[max(0, len(c.premieres)-1-age)]
	}
	place := c.random.IntN(2)
	if c.random.Float64() < strayChance {
		place = 2 + c.random.IntN(len(genres)-2)
	}
	films := c.byGenre[v.genres[place]]
	return films[int(math.Pow(c.random.Float64(), popularitySkew)*float64(len(films)))]
}

func (c *Cinema) stars(v *viewer, f film) float64 {
	place := min(slices.Index(v.genres, f.genre), len(starsByPlace)-1)
	stars := starsByPlace[place] + f.quality + noiseSpread*c.random.NormFloat64()
	return min(max(math.Round(stars), 1), 5)
}
