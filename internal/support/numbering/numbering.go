// Package numbering numbers ids from 0, in the order in which they first come. It imports nothing of fancl's.
package numbering

// List is the ids that have come so far. The zero value is empty. Only Number may change its fields.
type List struct {
	IDs     []string
	Numbers map[string]int32
	guesses [1 << 14]int32 // By a cheap hash, the number that was last returned. It spares most lookups in the map.
}

// Number returns an id's number, and adds the id if it is new.
func (l *List) Number(id []byte) int32 {
	var hash uint
	for _, b := range id {
		hash = 11*hash + uint(b)
	}
	guess := &l.guesses[hash%uint(len(l.guesses))]
	if int(*guess) < len(l.IDs) && l.IDs[*guess] == string(id) {
		return *guess
	}

	number, known := l.Numbers[string(id)]
	if !known {
		if l.Numbers == nil {
			l.Numbers = map[string]int32{}
		}
		number = int32(len(l.IDs))
		l.IDs = append(l.IDs, string(id))
		l.Numbers[l.IDs[number]] = number
	}
	*guess = number
	return number
}

// Intern returns the list's one copy of an id.
func (l *List) Intern(id []byte) string {
	number := l.Number(id)
	return l.IDs[number]
}
