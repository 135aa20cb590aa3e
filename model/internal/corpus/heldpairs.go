package corpus

// HoldOut is [IsHeldOut] for many pairs.
type HoldOut struct {
	itemHashes []uint64
	below      uint64
}

// NewHoldOut takes the items' ids, and the share of all pairs that is held out.
func NewHoldOut(items []string, share float64) *HoldOut {
	h := &HoldOut{itemHashes: make([]uint64, len(items)), below: holdThreshold(share)}
	for item, id := range items {
		h.itemHashes[item] = hashID(id)
	}
	return h
}

// UserHoldOut is the part of a HoldOut that belongs to one user.
type UserHoldOut struct {
	all  *HoldOut
	hash uint64
}

// User returns the part of the user with the given id.
func (h *HoldOut) User(id string) UserHoldOut { return UserHoldOut{all: h, hash: hashID(id)} }

// Has reports whether the user's pair with an item is held out.
func (u UserHoldOut) Has(item int32) bool {
	return hashPair(u.hash, u.all.itemHashes[item]) < u.all.below
}
