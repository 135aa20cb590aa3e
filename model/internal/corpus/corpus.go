// Package corpus lays ratings out for a fit: by user and by item, in a standard
// unit, and split into training and held-out pairs.
package corpus

import (
	"errors"
	"fmt"
	"math"

	"fancl/internal/collective"
	"fancl/model/dense"
	"fancl/model/sparse"
)

// ErrEmpty means that there is no rating to train on.
var ErrEmpty = errors.New("too little data to fit a model: send some ratings first")

// Side is one dimension of the matrix of ratings. It indexes arrays of two.
type Side int

// The two sides.
const (
	Users Side = iota
	Items
)

// Sides lists both sides, to range over.
var Sides = [2]Side{Users, Items}

// Other returns the opposite side.
func (s Side) Other() Side { return 1 - s }

// Views is one set of ratings stored twice: with a row for each user, and with a row for each item.
type Views [2]*sparse.Matrix

// Len returns the number of ratings.
func (v Views) Len() int { return v[Users].Len() }

// Rows returns the number of users or of items.
func (v Views) Rows(side Side) int {
	rows, _ := v[side].Dims()
	return rows
}

// Count returns the number of ratings in one row of a side.
func (v Views) Count(side Side, row int) int {
	index, _ := v[side].Row(row)
	return len(index)
}

// Source is ratings as a caller holds them. User Users[u] gave the ratings
// Values[u] to the items that Index[u] numbers in Items.
type Source struct {
	Users  []string
	Items  []string
	Index  [][]int32
	Values [][]float32
}

// Count returns the number of ratings, or an error if the slices' lengths disagree.
func (s Source) Count() (int, error) {
	if len(s.Index) != len(s.Users) || len(s.Values) != len(s.Users) {
		return 0, errors.New("model: Ratings needs an Index and Values for each of its Users")
	}
	total := 0
	for u, index := range s.Index {
		if len(index) != len(s.Values[u]) {
			return 0, fmt.Errorf("model: user %q has %d items but %d values", s.Users[u], len(index), len(s.Values[u]))
		}
		total += len(index)
	}
	return total, nil
}

// check returns an error for an item number that is out of range, or a value that is not finite.
func (s Source) check() error {
	const advice = "it must be finite, and the item in Items"
	for u, index := range s.Index {
		values := s.Values[u]
		for e, item := range index {
			if uint(item) >= uint(len(s.Items)) || !IsFinite(values[e]) {
				return fmt.Errorf("model: user %q has the value %v for item number %d of %d; %s",
					s.Users[u], values[e], item, len(s.Items), advice)
			}
		}
	}
	return nil
}

// IsFinite reports whether value is neither NaN nor infinite.
func IsFinite(value float32) bool { return value >= -math.MaxFloat32 && value <= math.MaxFloat32 }

// Options say how to read a Source.
type Options struct {
	Implicit  bool     // the values are weights of clicks or plays
	Like      *float64 // the lowest rating that counts as liked; by default the lowest above the mean
	Limits    *Limits  // of explicit ratings; by default they follow from the bulk of the ratings
	HoldShare float64  // the share of the pairs to hold out

	Group *collective.Group // the workers that hold the other users; nil if there are none
}

// Corpus is ratings in an order that depends only on their ids. Users are sorted
// by hash, so that any prefix is a random sample. Items are sorted by falling
// count, which keeps the busiest factors together in the cache.
//
// The matrices have one item more than IDs. It has no ratings, and stands for
// every item that a model has not seen. An item of IDs has none if all were left out.
type Corpus struct {
	IDs       []string // of the items
	Scale     Scale
	HoldShare float64
	LeftOut   LeftOut

	// Values are in the standard unit. Each row of All is the row of Train followed
	// by the row of HeldOut, and the three share their storage.
	All     Views
	Train   Views
	HeldOut Views
}

// New builds a corpus, without strays, crawlers and implicit weights of 0. If
// every pair would be held out, none is.
func New(team *dense.Team, source Source, o Options) (*Corpus, error) {
	if err := source.check(); err != nil {
		return nil, err
	}
	screened := screen(source, o)
	c, err := build(team, screened, o)
	if errors.Is(err, ErrEmpty) && o.HoldShare > 0 {
		o.HoldShare = 0
		c, err = build(team, screened, o)
	}
	if errors.Is(err, ErrEmpty) && screened.leftOut.Strays > 0 {
		limits := screened.leftOut.Limits
		return nil, fmt.Errorf("%w (all that are stored lie outside the scale %g..%g)", err, limits.Low, limits.High)
	}
	return c, err
}

func build(team *dense.Team, screened *screening, o Options) (*Corpus, error) {
	c := &Corpus{HoldShare: o.HoldShare, LeftOut: screened.leftOut}
	b := newBuilder(team, screened, o.HoldShare)
	b.countRatings()
	if err := b.fillByItem(c); err != nil {
		return nil, err
	}
	if c.Train[Items].Len() == 0 {
		return nil, ErrEmpty
	}
	c.Scale = measureScale(team, c.Train[Items], o)
	c.Scale.Low, c.Scale.High = b.valueRange()
	c.Scale.Limits = c.LeftOut.Limits
	c.Scale.standardize(team, c.All[Items])
	if err := b.fillByUser(c); err != nil {
		return nil, err
	}
	return c, nil
}

// Blank returns matrices with the entries of All and of Train, which share
// storage as those do, and whose values are zero. A fit keeps its gradient there.
func (c *Corpus) Blank() (all, train Views) {
	for _, side := range Sides {
		counts := make([]int, c.Train.Rows(side))
		for row := range counts {
			counts[row] = c.Train.Count(side, row)
		}
		all[side] = c.All[side].Blank()
		train[side], _ = all[side].Split(counts)
	}
	return all, train
}
