// Package image writes the store's tables to a file as they are packed in memory, and reads them back. An image only saves
// a start the replay of the log's first blocks. One that is missing, damaged or of another store is ignored, so it needs
// no fsync and no migration. The package never touches the log itself.
//
// An image is a series of frames, each with a length and a checksum:
//
//	the header
//	blocks of the checkpoint's shared records, and then an empty frame
//	the items' totals
//	two frames for each segment of the rows: its users, and their entries
//	blocks of showings and of merges, and then an empty frame
package image

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"io"
	"iter"
	"math"
	"slices"

	"fancl/internal/history"
	"fancl/store/internal/ids"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
	"fancl/store/internal/tables"
)

const version = 1

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Origin says which store an image is of, and how much of its log.
type Origin struct {
	Salt []byte `json:"salt"`
	history.Rules
	Detailed bool   `json:"detailed,omitempty"` // without events that have details, the weights make no difference
	Horizon  int64  `json:"horizon"`            // it has no rating from before this time
	Blocks   uint64 `json:"blocks"`
	Digest   uint64 `json:"digest"` // of those blocks
	Records  int64  `json:"records"`
}

type header struct {
	Version int `json:"version"`
	Origin
	Users   int   `json:"users"`
	Changes int64 `json:"changes"`
}

// These flags say what follows a user's id.
const (
	hasRatings = 1 << iota
	hasEarlier
	hasTombstone
	hasDetailed
)

type writer struct {
	*tables.Checkpoint
	out *bufio.Writer // keeps its first error for Flush
}

// Write writes a checkpoint as an image.
func Write(ctx context.Context, out io.Writer, origin Origin, checkpoint *tables.Checkpoint) error {
	// The numbers of a commit that failed may be above all that the store's state allows.
	users := len(checkpoint.DefinedUsers)
	for users > 0 && !checkpoint.DefinedUsers[users-1] {
		users--
	}
	encoded, err := json.Marshal(header{Version: version, Origin: origin, Users: users, Changes: checkpoint.Counts.Changes})
	if err != nil {
		return err
	}
	w := writer{Checkpoint: checkpoint, out: bufio.NewWriterSize(out, 1<<20)}
	w.frame(encoded)
	w.records(w.SharedRecords())
	w.totals()
	if err := w.users(ctx, users); err != nil {
		return err
	}
	w.records(w.ShownRecords(), w.MergeRecords(func(user int32) bool { return int(user) < users && w.DefinedUsers[user] }))
	return w.out.Flush()
}

func (w *writer) frame(content []byte) {
	prefix := binary.LittleEndian.AppendUint64(nil, uint64(len(content)))
	_, _ = w.out.Write(binary.LittleEndian.AppendUint32(prefix, crc32.Checksum(content, castagnoli)))
	_, _ = w.out.Write(content)
}

// records writes blocks, and then an empty frame.
func (w *writer) records(parts ...iter.Seq[record.Record]) {
	var out record.Writer
	writeBlocks := func() {
		blocks, _ := out.Take()
		for _, block := range blocks {
			w.frame(block)
		}
	}
	for _, records := range parts {
		for rec := range records {
			out.Write(rec)
			if out.Bytes() >= record.BlockBytes {
				writeBlocks()
			}
		}
	}
	writeBlocks()
	w.frame(nil)
}

func (w *writer) totals() {
	var encoded []byte
	for _, total := range w.Totals {
		encoded = binary.AppendUvarint(encoded, uint64(total.Count))
		encoded = binary.LittleEndian.AppendUint64(encoded, math.Float64bits(total.Sum))
	}
	w.frame(encoded)
}

func (w *writer) users(ctx context.Context, count int) error {
	var users, entries []byte
	for first := 0; first < count && ctx.Err() == nil; first += rows.SegmentUsers {
		users, entries = users[:0], entries[:0]
		for user := first; user < min(first+rows.SegmentUsers, count); user++ {
			users = w.appendUser(users, int32(user))
			row := w.Rows.Row(int32(user))
			if row.Len() > 0 {
				entries = row.AppendEntries(entries)
			}
		}
		w.frame(users)
		w.frame(entries)
	}
	return ctx.Err()
}

// appendUser appends a user's id, their flags, and what those announce. A user whom the
// store's file does not define gets an empty id and nothing more, as they may have been deleted.
func (w *writer) appendUser(encoded []byte, user int32) []byte {
	if !w.DefinedUsers[user] {
		return append(encoded, 0)
	}
	encoded = record.AppendText(encoded, w.Users.Bytes(user))
	flagsAt := len(encoded)
	encoded = append(encoded, 0)

	layout := w.Rows.Row(user).Layout()
	if layout.Len > 0 {
		encoded[flagsAt] |= hasRatings
		encoded = binary.AppendUvarint(encoded, uint64(layout.Len))
		encoded = binary.LittleEndian.AppendUint32(encoded, layout.Packing)
		encoded = binary.LittleEndian.AppendUint64(encoded, uint64(layout.Base))
	}
	overflow := w.Rows.Overflow(user)
	if len(overflow.Earlier) > 0 {
		encoded[flagsAt] |= hasEarlier
		encoded = appendEvents(encoded, rows.Empty.EventsWith(rows.Overflow{Earlier: overflow.Earlier}))
	}
	if len(overflow.Detailed) > 0 {
		encoded[flagsAt] |= hasDetailed
		encoded = appendEvents(encoded, slices.Values(overflow.Detailed))
	}
	if w.Tombstoned[user] {
		encoded[flagsAt] |= hasTombstone
	}
	return encoded
}

// appendEvents appends events as blocks, each after its length, and then a length of 0.
func appendEvents(encoded []byte, events iter.Seq[history.Entry]) []byte {
	var w record.Writer
	for event := range events {
		w.Write(record.Detailed{User: ids.None, Entry: event}.Record())
	}
	blocks, _ := w.Take()
	for _, block := range blocks {
		encoded = record.AppendText(encoded, block)
	}
	return append(encoded, 0)
}
