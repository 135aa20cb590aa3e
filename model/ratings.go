package model

// Ratings is what a model is fitted to. User Users[u] gave the ratings Values[u]
// to the items that Index[u] numbers in Items, each at most once and in any
// order. Users and items without ratings are ignored. Nothing here is changed.
type Ratings struct {
	Users, Items []string
	Index        [][]int32
	Values       [][]float32
}

// Rating is one user's rating of one item. With implicit feedback it is a weight.
type Rating struct {
	User, Item string
	Value      float32
}

// Collect groups ratings by user. Of two for the same pair, the later counts.
func Collect(list []Rating) Ratings {
	var r Ratings
	users, items := map[string]int32{}, map[string]int32{}
	for _, rating := range list {
		u := number(users, &r.Users, rating.User)
		if int(u) == len(r.Index) {
			r.Index, r.Values = append(r.Index, nil), append(r.Values, nil)
		}
		r.Index[u] = append(r.Index[u], number(items, &r.Items, rating.Item))
		r.Values[u] = append(r.Values[u], rating.Value)
	}
	place := make([]int, len(r.Items))
	for u, index := range r.Index {
		values, kept := r.Values[u], 0
		for e, item := range index {
			if place[item] >= kept || index[place[item]] != item {
				place[item], index[kept] = kept, item
				kept++
			}
			values[place[item]] = values[e]
		}
		r.Index[u], r.Values[u] = index[:kept], values[:kept]
	}
	return r
}

// number returns id's place in ids, appending it if it is new.
func number(places map[string]int32, ids *[]string, id string) int32 {
	place, known := places[id]
	if !known {
		place = int32(len(*ids))
		places[id], *ids = place, append(*ids, id)
	}
	return place
}
