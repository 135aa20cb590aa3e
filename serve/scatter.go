package serve

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"sync"

	"fancl/internal/api"
)

// gathered is what other shards have answered for the entries of a batch.
type gathered struct {
	entries []remoteEntry // by place in the batch; nil if no entry is another shard's
}

// remoteEntry is the zero value for an entry of this shard's.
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
		if owner, elsewhere := r.ownerOf(userOf(entry)); elsewhere {
			places[owner] = append(places[owner], place)
		}
	}
	if len(places) == 0 {
		return gathered{}, nil
	}
	g := gathered{entries: make([]remoteEntry, len(entries))}
	refusals := make([]error, r.peers.Count)
	var calls sync.WaitGroup
	for owner, owned := range places {
		share := make([]T, len(owned))
		for i, place := range owned {
			share[i] = entries[place]
		}
		calls.Go(func() { refusals[owner] = g.fetch(r, owner, bodyOf(share), owned) })
	}
	calls.Wait()
	return g, cmp.Or(refusals...)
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
	if answer.Status != http.StatusOK {
		return refusalIn(answer)
	}
	var batch batchAnswer
	err = json.Unmarshal(answer.Body, &batch)
	objects := append(batch.Results, batch.Predictions...)
	if err != nil || len(objects) != len(places) {
		return api.Unavailablef("shard %d gave an answer that this one cannot read: run one version on all", owner)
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

// leftOver returns the entries that this shard must answer for.
func leftOver[T any](g gathered, entries []T) (left []T) {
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

// remote writes other shards' entries from a place on, and returns the next place that is not
// one. An entry names its own model if that is not the answer's, as while a new one spreads.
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
