package model

import (
	"errors"
	"fmt"
	"slices"

	"fancl/internal/training/rows"
	"fancl/model/internal/corpus"
)

// Ratings is what a model is fitted to. User Users[u] gave the ratings Values[u]
// to the items that Index[u] numbers in Items, each at most once and in any
// order. Users and items without ratings are ignored. Nothing here is changed.
type Ratings struct {
	Users, Items []string
	Index        [][]int32
	Values       [][]float32

	// With Times, in Unix nanoseconds, the model also gets a ranker: see [Live].
	Times [][]int64
	// Earlier may hold, by user, the events that those above have replaced.
	Earlier map[int32][]Event

	// Reader is for fancl's daemon and workers, which hold the ratings in less memory.
	// In Train and Gate it takes the place of all the above but Items.
	Reader rows.Reader
}

func (r Ratings) source() corpus.Source {
	if r.Reader != nil {
		return corpus.Source{Reader: r.Reader, Items: r.Items}
	}
	values := rows.Slices{IDs: r.Users, Index: r.Index, Values: r.Values}
	return corpus.Source{Reader: slicesReader{Slices: values, times: r.Times, earlier: r.Earlier}, Items: r.Items}
}

// check returns an error if the slices do not fit together.
func (r Ratings) check() error {
	if len(r.Index) != len(r.Users) || len(r.Values) != len(r.Users) {
		return errors.New("model: Ratings needs an Index and Values for each of its Users")
	}
	for u, index := range r.Index {
		if len(index) != len(r.Values[u]) {
			return fmt.Errorf("model: user %q has %d items but %d values", r.Users[u], len(index), len(r.Values[u]))
		}
	}
	return nil
}

// checkTimes returns an error unless Times and Earlier fit the rest of r.
func (r Ratings) checkTimes() error {
	if r.Times == nil {
		return nil
	}
	sameLength := func(times []int64, index []int32) bool { return len(times) == len(index) }
	if !slices.EqualFunc(r.Times, r.Index, sameLength) {
		return errors.New("model: Ratings.Times needs a time for each rating, or must be nil")
	}
	for _, events := range r.Earlier {
		if slices.ContainsFunc(events, func(event Event) bool { return uint(event.Item) >= uint(len(r.Items)) }) {
			return errors.New("model: an event in Ratings.Earlier has an item number that Items lacks")
		}
	}
	return nil
}

// slicesReader implements rows.Reader for Ratings' own slices.
type slicesReader struct {
	rows.Slices
	times   [][]int64
	earlier map[int32][]Event
}

func (r slicesReader) HasTimes() bool { return r.times != nil }

func (r slicesReader) ReadEvents(user int, into *rows.Row) {
	r.Read(user, into)
	into.Times = append(into.Times[:0], r.times[user]...)
	into.Earlier = into.Earlier[:0]
	for _, event := range r.earlier[int32(user)] {
		into.Earlier = append(into.Earlier, rows.Event(event))
	}
}

// Rating is one user's rating of one item. With implicit feedback it is a weight.
type Rating struct {
	User, Item string
	Value      float32
}

// Collect groups ratings by user. Of two for the same pair, the later counts.
func Collect(list []Rating) Ratings {
	var r Ratings
	var users, items numbering
	for _, rating := range list {
		u := users.number(rating.User)
		if int(u) == len(r.Index) {
			r.Index = append(r.Index, nil)
			r.Values = append(r.Values, nil)
		}
		r.Index[u] = append(r.Index[u], items.number(rating.Item))
		r.Values[u] = append(r.Values[u], rating.Value)
	}
	r.Users, r.Items = users.ids, items.ids
	r.dropRepeats()
	return r
}

// dropRepeats leaves each pair at its first place, with its last value.
func (r Ratings) dropRepeats() {
	// An item's place is left over from other users unless the row confirms it, so places is never cleared.
	places := make([]int, len(r.Items))
	for u, index := range r.Index {
		values := r.Values[u]
		kept := 0
		for e, item := range index {
			repeated := places[item] < kept && index[places[item]] == item
			if !repeated {
				places[item] = kept
				index[kept] = item
				kept++
			}
			values[places[item]] = values[e]
		}
		r.Index[u] = index[:kept]
		r.Values[u] = values[:kept]
	}
}

// numbering numbers ids from 0, as they come. The zero value is ready to use.
type numbering struct {
	ids     []string
	numbers map[string]int32
}

// number returns id's number, which is the next free one if id is new.
func (n *numbering) number(id string) int32 {
	number, known := n.numbers[id]
	if known {
		return number
	}
	if n.numbers == nil {
		n.numbers = map[string]int32{}
	}
	number = int32(len(n.ids))
	n.numbers[id] = number
	n.ids = append(n.ids, id)
	return number
}
