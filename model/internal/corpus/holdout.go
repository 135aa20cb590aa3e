package corpus

import "math"

// A pair is held out if a hash of its two ids is below a threshold. So it stays
// held out as the data grows, and lowering the share only releases pairs.
//
// The hashes must never change: stored validation models have seen all the other pairs.

// IsHeldOut reports whether a pair is held out when the given share of all pairs is.
func IsHeldOut(user, item string, share float64) bool {
	return hashPair(hashID(user), hashID(item)) < holdThreshold(share)
}

func holdThreshold(share float64) uint64 { return uint64(share * math.MaxUint64) }

// hashID is FNV-1a, with a last step that mixes the high bits into the low ones.
func hashID(id string) uint64 {
	h := uint64(14695981039346656037)
	for i := range len(id) {
		h = (h ^ uint64(id[i])) * 1099511628211
	}
	h = (h ^ h>>32) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}

func hashPair(user, item uint64) uint64 {
	h := (user + item*0xbf58476d1ce4e5b9) * 0x94d049bb133111eb
	return (h ^ h>>32) * 0x9e3779b97f4a7c15
}
