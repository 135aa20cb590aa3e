package model

import (
	"maps"
	"slices"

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
}

func (r Ratings) source() corpus.Source {
	return corpus.Source{Users: r.Users, Items: r.Items, Index: r.Index, Values: r.Values}
}

// without returns r less the events of the users with the given numbers.
func (r Ratings) without(users map[int]bool) Ratings {
	if len(users) == 0 {
		return r
	}
	r.Index = slices.Clone(r.Index)
	r.Earlier = maps.Clone(r.Earlier)
	for u := range users {
		r.Index[u] = nil // a row is as long as its index
		delete(r.Earlier, int32(u))
	}
	return r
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
