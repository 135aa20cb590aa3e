package corpus

import (
	"fancl/internal/cluster/collective"
	"fancl/model/internal/csr"
)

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

// Matrix has a row of ratings for each user, or for each item.
type Matrix = csr.Matrix[Value]

// Views is one set of ratings stored twice: by user and by item. Where several
// workers share a fit, each has all the items but only its own users' ratings.
// The counts are of all the workers together.
type Views struct {
	By [2]*Matrix

	ratings    int
	users      int
	itemCounts []int32
}

func newViews(group *collective.Group, byUser, byItem *Matrix) Views {
	items, users := byItem.Dims()
	v := Views{By: [2]*Matrix{Users: byUser, Items: byItem}, itemCounts: make([]int32, items)}
	for item := range items {
		v.itemCounts[item] = int32(byItem.Count(item))
	}
	collective.Sum(group, v.itemCounts)
	v.ratings = collective.Total(group, byUser.Len())
	v.users = collective.Total(group, users)
	return v
}

// Len returns the number of ratings.
func (v *Views) Len() int { return v.ratings }

// Size returns the number of users or of items.
func (v *Views) Size(side Side) int {
	if side == Users {
		return v.users
	}
	return len(v.itemCounts)
}

// Rows returns how many of a side's rows this worker has.
func (v *Views) Rows(side Side) int {
	rows, _ := v.By[side].Dims()
	return rows
}

// Count returns the number of ratings in one row of a side.
func (v *Views) Count(side Side, row int) int {
	if side == Users {
		return v.By[Users].Count(row)
	}
	return int(v.itemCounts[row])
}
