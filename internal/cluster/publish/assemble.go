package publish

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

// assembler puts models together from the records of the models topic.
type assembler struct {
	partial partialModel

	whole     []byte    // the latest whole model, until it is taken
	manifests manifests // of the whole models, which end with that one
	err       error     // why the latest manifest gave no model

	superseded func(data []byte, about api.Model) // if not nil, gets a whole model that was not taken before the next came

	lastVersion uint64 // the highest that any manifest has named
}

// partialModel is the pieces read so far of one model.
type partialModel struct {
	checksum string
	pieces   [][]byte // joined only at the end, as a growing array would leave five times its size in garbage
}

// Record implements kafka.Visitor.
func (a *assembler) Record(record *kafka.Record) error {
	if string(record.Key) == manifestKey {
		a.finish(record.Value)
	} else {
		a.addPiece(string(record.Key), record.Value)
	}
	return nil
}

// BatchEnd implements kafka.Visitor. A damaged batch shows in the model's checksum.
func (*assembler) BatchEnd(kafka.Batch) error { return nil }

// addPiece ignores a piece that is out of turn, as a retry may have written one twice.
func (a *assembler) addPiece(key string, piece []byte) {
	sum, suffix, _ := strings.Cut(key, "/")
	number, err := strconv.Atoi(suffix)
	if err != nil {
		return
	}
	if number == 0 {
		a.partial = partialModel{checksum: sum}
	}
	if sum == a.partial.checksum && number == len(a.partial.pieces) {
		a.partial.pieces = append(a.partial.pieces, slices.Clone(piece))
	}
}

// finish checks the pieces against their manifest.
func (a *assembler) finish(value []byte) {
	data := slices.Concat(a.partial.pieces...)
	a.partial = partialModel{}

	var m manifest
	readable := json.Unmarshal(value, &m) == nil
	a.lastVersion = max(a.lastVersion, m.LastVersion, m.Model.Version)
	switch {
	case readable && m.Format > modelsFormat:
		const message = "the models topic has format %d and this fancl reads %d: upgrade the replica"
		a.err = fmt.Errorf(message, m.Format, modelsFormat)
	case readable && m.SHA256 == checksum(data):
		if a.whole != nil && a.superseded != nil {
			a.superseded(a.whole, a.manifests.last().Model)
		}
		a.whole = data
		a.manifests = a.manifests.with(m)
		a.err = nil
	case readable && m.First == a.manifests.last().First:
		// A retry wrote the last manifest twice.
	default:
		a.err = errors.New("a model in the topic is not whole, and was skipped")
	}
}
