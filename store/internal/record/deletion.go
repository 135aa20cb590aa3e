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
	return d, len(alias) == 0 && (d.Item != history.AllItems || d.Reach != history.Exact)
}

// Merge is what a record of KindMerge, KindMergeAhead or KindMergeDone says.
type Merge struct {
	Kind   Kind
	User   int32 // the user who goes, or ids.None if the file holds no ratings of theirs
	Digest Digest
	Into   []byte // the id of the user who gets the events; empty if that user has been deleted
	Time   int64
}

// Record encodes the merge.
func (m Merge) Record() Record {
	return Record{Kind: m.Kind, User: m.User, Item: ids.None, Time: m.Time, Text: append(m.Digest[:], m.Into...)}
}

// Merge decodes a merge, and reports whether it is well formed.
func (r *Record) Merge() (m Merge, ok bool) {
	if len(r.Text) < len(m.Digest) {
		return m, false
	}
	return Merge{Kind: r.Kind, User: r.User, Digest: Digest(r.Text), Into: r.Text[len(m.Digest):], Time: r.Time}, true
}
