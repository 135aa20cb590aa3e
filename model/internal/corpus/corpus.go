// Package corpus lays ratings out for a fit: by user and by item, in a standard
// unit, and split into training and held-out pairs.
package corpus

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
)

// ErrEmpty means that there is no rating to train on.
var ErrEmpty = errors.New("too little data to fit a model: send some ratings first")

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

	UserHashes []uint64 // ascending

	// Each row of All is the row of Train followed by the row of HeldOut, and the three share their storage.
	All     Views
	Train   Views
	HeldOut Views

	userShare float64 // 1 unless this is a sample
}

// New builds a corpus, without strays, crawlers and implicit weights of 0. If
// every pair would be held out, none is.
func New(team *dense.Team, source Source, o Options) (*Corpus, error) {
	if err := source.check(team); err != nil {
		return nil, err
	}
	screened := screen(team, source, o)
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
	c := &Corpus{HoldShare: o.HoldShare, LeftOut: screened.leftOut, userShare: 1}
	b := newBuilder(team, screened, o)
	b.countRatings()
	if b.trainSize == 0 {
		return nil, ErrEmpty
	}
	c.Scale = b.measureScale(o)
	c.Scale.Limits = c.LeftOut.Limits

	order := b.sortItems()
	byItem, err := b.fillByItem(order, &c.Scale)
	if err != nil {
		return nil, err
	}
	byUser, err := b.fillByUser(byItem)
	if err != nil {
		return nil, err
	}
	c.IDs = make([]string, len(order))
	for i, item := range order {
		c.IDs[i] = b.source.Items[item]
	}
	c.UserHashes = make([]uint64, len(b.users))
	for row, u := range b.users {
		c.UserHashes[row] = u.hash
	}
	c.All = newViews(o.Group, byUser.all, byItem.all)
	c.Train = newViews(o.Group, byUser.train, byItem.train)
	c.HeldOut = newViews(o.Group, byUser.heldOut, byItem.heldOut)
	return c, nil
}

// Sample returns about a share of c's users, with c's items and scale. It copies no
// rating, and so has no All. The sample is the same however the workers divide the users.
func (c *Corpus) Sample(group *collective.Group, share float64) *Corpus {
	sample := &Corpus{IDs: c.IDs, Scale: c.Scale, HoldShare: c.HoldShare, userShare: share * c.userShare}
	users, _ := slices.BinarySearch(c.UserHashes, uint64(sample.userShare*math.MaxUint64))
	sample.UserHashes = c.UserHashes[:users]
	firstUsers := func(v Views) Views {
		return newViews(group, v.By[Users].FirstRows(users), v.By[Items].FirstColumns(users))
	}
	sample.Train = firstUsers(c.Train)
	sample.HeldOut = firstUsers(c.HeldOut)
	return sample
}
