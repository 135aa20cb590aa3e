package event

import (
	"runtime"
	"testing"

	"fancl/store"
)

func TestABatchTakesLittleMoreThanItsIDs(t *testing.T) {
	const events, idBytes = 8000, store.MaxIDBytes
	b := Batch{Events: make([]store.Event, 0, events)}
	id := make([]byte, idBytes)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range events {
		b.Add(&store.Event{User: id, Item: id})
	}
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; taken > 3*(2*events*idBytes) {
		t.Errorf("%d bytes of ids took %d", 2*events*idBytes, taken)
	}
}
