package ids

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// randomID draws serials on both sides of a table's mask, ids that only look like them, and long ids.
func randomID(random *rand.Rand) []byte {
	formats := []string{"%d", "%d", "%03d", "%07d", "%08d", "%d:", "/%d", "%d\x00", "\xf9%d", "a-long-id-%d"}
	return fmt.Appendf(nil, formats[random.IntN(len(formats))], random.IntN(1<<random.IntN(15)))
}

func TestAnIDTableEqualsAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	table, want := NewTable(), map[string]int32{}
	numberOf := func(id []byte) int32 {
		if number, ok := want[string(id)]; ok {
			return number
		}
		return None
	}
	known, missed := 0, 0
	for range 60 {
		var text []byte
		var run Lookup
		ids := make([][]byte, BatchSize)
		for i := range ids {
			ids[i] = randomID(random)
			run.Refs[i] = NewRef(ids[i], &text)
		}
		for i, number := range run.Find(&table, len(ids), text) {
			if number != None && number != numberOf(ids[i]) {
				t.Fatalf("the lookup gives %q the number %d, want %d", ids[i], number, numberOf(ids[i]))
			}
			if numberOf(ids[i]) != None {
				known++
			}
			if number != numberOf(ids[i]) {
				missed++
			}
		}
		for _, id := range ids {
			if got := table.Find(id); got != numberOf(id) {
				t.Fatalf("%q has the number %d, want %d", id, got, numberOf(id))
			}
			if numberOf(id) == None {
				table.Add(id, int32(len(want)))
				want[string(id)] = int32(len(want))
			}
		}
	}
	if 20*missed > known {
		t.Errorf("the lookup missed %d of %d known ids", missed, known)
	}
}
