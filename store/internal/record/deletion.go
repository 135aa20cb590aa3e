package record

import (
	"encoding/binary"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
)

// Digest is a salted hash of a user's id. It stands for the user in deletions and merges, which outlive the id on disk.
type Digest [16]byte

// Deletion is what a record of KindDelete, KindDeleteAhead, KindDeleteExact or KindForget says.
type Deletion struct {
	history.Deletion
	User   int32 // ids.None if the file holds no ratings of the user
	Digest Digest
}

// deletionKinds has the kind of record for each reach.
var deletionKinds = []Kind{history.UpTo: KindDelete, history.Ahead: KindDeleteAhead, history.Exact: KindDeleteExact}

// Record encodes the deletion.
func (d Deletion) Record() Record {
	rec := Record{Kind: deletionKinds[d.Reach], User: d.User, Item: ids.None, Time: d.Time, Text: d.Digest[:]}
	if d.Item.IsAlias() {
		rec.Text = binary.LittleEndian.AppendUint64(rec.Text, uint64(d.Item))
	} else {
		rec.Item = int32(d.Item)
	}
	return rec
}

// Deletion decodes a deletion, and reports whether it is well formed. A record of KindForget has the reach Exact.
func (r *Record) Deletion() (d Deletion, ok bool) {
	if len(r.Text) < len(d.Digest) {
		return d, false
	}
	d = Deletion{User: r.User, Digest: Digest(r.Text)}
	d.Deletion = history.Deletion{Item: history.ItemKey(r.Item), Time: r.Time, Reach: history.Exact}
	if r.Kind != KindForget {
		d.Reach = history.Reach(slices.Index(deletionKinds, r.Kind))
	}
	alias := r.Text[len(d.Digest):]
	if len(alias) == 8 {
		d.Item = history.ItemKey(binary.LittleEndian.Uint64(alias))
		return d, d.Item.IsAlias()
	}
	return d, len(alias) == 0 && (d.Item != history.AllItems || r.Kind != KindForget)
}

// DeleteItem returns the record of an item's deletion.
func DeleteItem(item int32, time int64, reach history.Reach) Record {
	return Record{Kind: KindDeleteItem, User: ids.None, Item: item, Time: time, Text: []byte{byte(reach)}}
}

// ItemReach returns the reach of an item's deletion, and reports whether it is well formed. Format 2 wrote none.
func (r *Record) ItemReach() (reach history.Reach, ok bool) {
	if len(r.Text) == 0 {
		return history.UpTo, true
	}
	return history.Reach(r.Text[0]), len(r.Text) == 1 && int(r.Text[0]) < len(deletionKinds)
}

// Merge is what a record of KindMerge, KindMergeAhead or KindMergeDone says.
type Merge struct {
	Kind   Kind
	User   int32 // the user who goes, or ids.None if the file holds no ratings of theirs
	Digest Digest
	Into   []byte // the id of the user who gets the events; empty if that user has been deleted
	Time   int64

	// Format2 marks a record of that format, whose merges treated events that were dated ahead in another way.
	// All kinds of record are taken, so the two are told apart by the item, which is ids.None in format 2 and 0 since.
	Format2 bool
}

// Record encodes the merge in today's format.
func (m Merge) Record() Record {
	return Record{Kind: m.Kind, User: m.User, Item: 0, Time: m.Time, Text: append(m.Digest[:], m.Into...)}
}

// Merge decodes a merge, and reports whether it is well formed.
func (r *Record) Merge() (m Merge, ok bool) {
	if len(r.Text) < len(m.Digest) {
		return m, false
	}
	into := r.Text[len(m.Digest):]
	return Merge{Kind: r.Kind, User: r.User, Digest: Digest(r.Text), Into: into, Time: r.Time, Format2: r.Item == ids.None}, true
}
