package numbering

import (
	"strconv"
	"testing"
)

func TestIDsKeepTheirNumbersThoughTheirHashesCollide(t *testing.T) {
	var l List
	ids := 3 * len(l.guesses)
	for range 2 {
		for want := range int32(ids) {
			id := strconv.Itoa(int(want))
			got := l.Number([]byte(id))
			if got != want || l.Intern([]byte(id)) != id {
				t.Fatalf("the id %s has the number %d", id, got)
			}
		}
	}
}
