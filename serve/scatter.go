package serve

import (
	"bytes"
	"encoding/json"

	"fancl/internal/api"
)

// gathered is what other shards have answered for the entries of a batch.
type gathered struct {
	entries []remoteEntry // by place in the batch; nil if no entry is another shard's
}

// remoteEntry is another shard's answer for one entry. It is the zero value for an entry that is this shard's own.
type remoteEntry struct {
	object json.RawMessage // nil if it must be answered here
	model  uint64
	down   bool
}

// batchAnswer is an answer of either route that takes many users.
type batchAnswer struct {
	Model       uint64            `json:"model"`
	Results     []json.RawMessage `json:"results"`
	Predictions []json.RawMessage `json:"predictions"`
}

// scatter sends each other shard its entries of a batch, all at once, in the
// body that bodyOf makes of them. It fails if a shard refuses the request.
func scatter[T any](r *routing, entries []T, userOf func(T) string, bodyOf func([]T) any) (gathered, error) {
	if r.peers == nil {
		return gathered{}, nil
	}
	places := map[int][]int{} // by shard
	for place, entry := range entries {
		owner, elsewhere := r.ownerOf(userOf(entry))
		if elsewhere {
			places[owner] = append(places[owner], place)
		}
	}
	if len(places) == 0 {
		return gathered{}, nil
	}
	g := gathered{entries: make([]remoteEntry, len(entries))}
	return g, r.onOtherShards(func(owner int) error {
		owned := places[owner]
		if len(owned) == 0 {
			return nil
		}
		share := make([]T, len(owned))
		for i, place := range owned {
			share[i] = entries[place]
		}
		return g.fetch(r, owner, bodyOf(share), owned)
	})
}

// fetch fills the given places from one shard's answer.
func (g gathered) fetch(r *routing, owner int, body any, places []int) error {
	answer, err := r.passOn(owner, body)
	if err != nil {
		for _, place := range places {
			g.entries[place].down = true
		}
		return nil
	}
	var batch batchAnswer
	if err := decodeAnswer(owner, answer, &batch); err != nil {
		return err
	}
	objects := append(batch.Results, batch.Predictions...)
	if len(objects) != len(places) {
		return unreadableAnswer(owner)
	}
	for i, place := range places {
		g.entries[place] = remoteEntry{object: objects[i], model: batch.Model}
	}
	return nil
}

// has reports whether another shard has answered for a place.
func (g gathered) has(place int) bool { return g.entries != nil && g.entries[place].object != nil }

// source returns the source that this shard's answer for a place names.
func (g gathered) source(place int, source string) string {
	if g.entries != nil && g.entries[place].down {
		return api.SourceShardDown
	}
	return source
}

// unanswered returns the entries that this shard must answer for.
func unanswered[T any](g gathered, entries []T) (left []T) {
	if g.entries == nil {
		return entries
	}
	for place, entry := range entries {
		if !g.has(place) {
			left = append(left, entry)
		}
	}
	return left
}

// remote writes other shards' entries from a place on, and returns the next place that this shard must answer for.
// An entry names its model if that differs from the answer's, which happens while a new model reaches the shards.
func (e *encoder) remote(g gathered, place int, model uint64) int {
	for ; place < len(g.entries) && g.has(place); place++ {
		entry := &g.entries[place]
		e.separate(place)
		e.encoded(entry.object[:len(entry.object)-len("}")])
		if entry.model != model && !bytes.Contains(entry.object, []byte(`,"model":`)) { // a variant may have named its own
			e.whole(`,"model":`, entry.model)
		}
		e.raw("}")
	}
	return place
}
