// Package suggest finds what a mistyped name was meant to be.
package suggest

// Nearest returns the known name that name is likely a typo of, or "".
func Nearest(name string, known []string) string {
	limit := 2
	if len(name) < 5 {
		limit = 1
	}
	best := ""
	for _, candidate := range known {
		distance := editDistance(name, candidate)
		if distance <= limit && distance < len(candidate)/2 {
			best = candidate
			limit = distance - 1
		}
	}
	return best
}

// editDistance counts the insertions, deletions and substitutions from a to b.
func editDistance(a, b string) int {
	// After i rounds, previous[j] is the distance from a[:i] to b[:j].
	previous := make([]int, len(b)+1)
	current := make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}
	for i := range len(a) {
		current[0] = i + 1
		for j := range len(b) {
			substitution := previous[j]
			if a[i] != b[j] {
				substitution++
			}
			current[j+1] = min(substitution, current[j]+1, previous[j+1]+1)
		}
		previous, current = current, previous
	}
	return previous[len(b)]
}
