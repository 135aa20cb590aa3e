package store

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"iter"
	"os"
	"slices"
)

// An image is memory as it was after some block, in a file beside the store. It only spares a
// start the replay of those blocks: one that is missing, damaged or of another store is ignored.
// So it needs no fsync, and no migration. It is a series of frames, each with a length and a checksum:
//
//	the header; blocks of shared records, then an empty frame; the items' totals;
//	two frames for each segment, its users and their entries; blocks of merges, then an empty frame.
const (
	imageName      = "fancl.image"
	imageDraftName = imageName + ".new"
	imageVersion   = 1

	// leastImaged is how many records it takes for their replay to be worth sparing.
	leastImaged = 50_000
)

// imageHeader says what an image is of.
type imageHeader struct {
	Version int     `json:"version"`
	Salt    []byte  `json:"salt"`
	Repeats Repeats `json:"repeats"`
	Blocks  uint64  `json:"blocks"`
	Digest  uint64  `json:"digest"` // of those blocks
	Records int64   `json:"records"`
	Users   int     `json:"users"`
	Changes int64   `json:"changes"`
}

// The flags of a user in an image.
const (
	imagedRatings = 1 << iota
	imagedEarlier
	imagedTombstone
)

// SaveImage shortens the next start, should it follow a crash, by writing the ratings beside the
// store as memory has them. It does nothing unless an eighth of the store is newer than the last
// image. Reads and writes go on meanwhile. [Store.Close] saves an image too.
func (s *Store) SaveImage(ctx context.Context) error {
	s.blobMu.Lock()
	defer s.blobMu.Unlock()
	return s.saveImage(ctx, 8)
}

// saveImage does nothing unless one record in so many is new. The caller holds blobMu.
func (s *Store) saveImage(ctx context.Context, oneIn int64) error {
	records := s.state.Load().Records
	if s.closed || records-s.imaged < max(leastImaged, records/oneIn) {
		return nil
	}
	return s.writeImage(ctx)
}

func (s *Store) writeImage(ctx context.Context) error {
	w := s.newImageWriter()
	if err := w.replaceImage(ctx, s.folder); err != nil {
		_ = os.Remove(s.folder.path(imageDraftName))
		return fmt.Errorf("cannot write %s, so the next start takes longer; nothing is lost: %w",
			s.folder.path(imageName), err)
	}
	s.imaged = w.state.Records
	return nil
}

// removeImage removes any draft of one too.
func (f folder) removeImage() error {
	for _, name := range []string{imageName, imageDraftName} {
		if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// imageWriter writes a checkpoint as an image.
type imageWriter struct {
	*checkpoint
	totals     []itemTotal
	tombstoned map[int32]bool // the users whose rows point to a tombstone

	out *bufio.Writer // keeps its first error, for Flush
}

func (s *Store) newImageWriter() *imageWriter {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	w := &imageWriter{checkpoint: s.takeCheckpoint(), tombstoned: map[int32]bool{}}
	w.totals = slices.Clone(s.memory.totals)
	for len(w.users) > 0 && !w.users[len(w.users)-1] { // the state may not count the numbers of a failed commit
		w.users = w.users[:len(w.users)-1]
	}
	for user, extras := range s.memory.rows.allExtras() {
		if extras.tombstone != nil {
			w.tombstoned[user] = true
		}
	}
	return w
}

func (w *imageWriter) replaceImage(ctx context.Context, f folder) error {
	file, err := createFile(f.path(imageDraftName))
	if err != nil {
		return err
	}
	w.out = bufio.NewWriterSize(file, 1<<20)
	if err := errors.Join(w.write(ctx), w.out.Flush(), file.Close()); err != nil {
		return err
	}
	if err := f.giveToOwner(imageDraftName); err != nil {
		return err
	}
	return os.Rename(f.path(imageDraftName), f.path(imageName))
}

func (w *imageWriter) write(ctx context.Context) error {
	header, err := json.Marshal(imageHeader{
		Version: imageVersion,
		Salt:    w.state.Salt,
		Repeats: w.state.Repeats,
		Blocks:  w.state.Blocks,
		Digest:  w.state.Digest,
		Records: w.state.Records,
		Users:   len(w.users),
		Changes: w.snapshot.Changes,
	})
	if err != nil {
		return err
	}
	w.frame(header)
	w.records(w.sharedRecords())
	w.frame(encodeTotals(w.totals))

	var users, entries []byte
	for first := 0; first < len(w.users) && ctx.Err() == nil; first += segmentUsers {
		users, entries = users[:0], entries[:0]
		for user := first; user < min(first+segmentUsers, len(w.users)); user++ {
			users, entries = w.appendUser(users, entries, int32(user))
		}
		w.frame(users)
		w.frame(entries)
	}
	w.records(w.mergeRecords(func(user int32) bool { return int(user) < len(w.users) && w.users[user] }))
	return ctx.Err()
}

func (w *imageWriter) frame(content []byte) {
	prefix := binary.LittleEndian.AppendUint64(nil, uint64(len(content)))
	_, _ = w.out.Write(binary.LittleEndian.AppendUint32(prefix, crc32.Checksum(content, castagnoli)))
	_, _ = w.out.Write(content)
}

// records writes blocks, and then an empty frame.
func (w *imageWriter) records(records iter.Seq[record]) {
	var out blockWriter
	writeBlocks := func() {
		blocks, _ := out.take()
		for _, block := range blocks {
			w.frame(block)
		}
	}
	for rec := range records {
		out.write(rec)
		if len(out.current) >= blockBytes {
			writeBlocks()
		}
	}
	writeBlocks()
	w.frame(nil)
}

// appendUser adds a user's id, flags and what those announce to users, and their row to entries.
// A user whom the store's file does not define has an empty id and no more, as they may have been deleted.
func (w *imageWriter) appendUser(users, entries []byte, user int32) (_, _ []byte) {
	if !w.users[user] {
		return append(users, 0), entries
	}
	id := w.snapshot.users.bytes(user)
	users = append(binary.AppendUvarint(users, uint64(len(id))), id...)
	flagsAt := len(users)
	users = append(users, 0)

	if r := w.snapshot.rows.row(user); r.size > 0 {
		users[flagsAt] |= imagedRatings
		users = binary.AppendUvarint(users, uint64(r.size))
		users = append(users, r.packing.itemBytes, r.packing.valueBytes, r.packing.timeBytes, r.packing.unit)
		users = binary.LittleEndian.AppendUint64(users, uint64(r.base))
		entries = append(entries, r.entries()...)
		entries = append(entries, make([]byte, wholeWords(len(entries))-len(entries))...)
	}
	if earlier := w.snapshot.earlier[user]; len(earlier) > 0 {
		users[flagsAt] |= imagedEarlier
		users = appendEarlier(users, earlier)
	}
	if w.tombstoned[user] {
		users[flagsAt] |= imagedTombstone
	}
	return users, entries
}
