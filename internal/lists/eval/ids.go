package eval

// idList numbers ids in the order in which they first come.
type idList struct {
	ids     []string
	numbers map[string]int32
	guesses [1 << 14]int32 // By a cheap hash, the number that was last returned. It spares most lookups in the map.
}

func newIDList() *idList { return &idList{numbers: map[string]int32{}} }

func (l *idList) number(id []byte) int32 {
	var hash uint
	for _, b := range id {
		hash = 11*hash + uint(b)
	}
	guess := &l.guesses[hash%uint(len(l.guesses))]
	if int(*guess) < len(l.ids) && l.ids[*guess] == string(id) {
		return *guess
	}
	number, known := l.numbers[string(id)]
	if !known {
		number = int32(len(l.ids))
		l.ids = append(l.ids, string(id))
		l.numbers[l.ids[number]] = number
	}
	*guess = number
	return number
}

// intern returns the list's one copy of an id.
func (l *idList) intern(id []byte) string {
	number := l.number(id)
	return l.ids[number]
}
