package image

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"

	"fancl/internal/history"
	"fancl/store/internal/record"
	"fancl/store/internal/replay"
	"fancl/store/internal/rows"
	"fancl/store/internal/tables"
)

var errDamaged = errors.New("the image is damaged, or of another version")

// Reader reads one image.
type Reader struct {
	file   *os.File
	in     *bufio.Reader
	size   uint64 // of the file
	buffer []byte
	header header
}

// Open reads an image's header. Close the reader when done.
func Open(path string) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := &Reader{file: file, in: bufio.NewReaderSize(file, 64<<10)}
	if err := r.readHeader(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

// Close closes the file.
func (r *Reader) Close() error { return r.file.Close() }

// Origin returns what the image claims to be of. The caller must check that against the store.
func (r *Reader) Origin() Origin { return r.header.Origin }

func (r *Reader) readHeader() error {
	info, err := r.file.Stat()
	if err != nil {
		return err
	}
	r.size = uint64(info.Size())
	content, err := r.frame()
	if err != nil {
		return err
	}
	r.header.Horizon = history.Never // for an image that names none
	if json.Unmarshal(content, &r.header) != nil || r.header.Version != version {
		return errDamaged
	}
	return nil
}

// frame returns the next frame, which is good until the next call.
func (r *Reader) frame() (_ []byte, err error) {
	r.buffer, err = r.readFrame(r.buffer)
	return r.buffer, err
}

// readFrame returns the next frame, in the buffer if that is large enough.
func (r *Reader) readFrame(buffer []byte) ([]byte, error) {
	var prefix [8 + crc32.Size]byte
	if _, err := io.ReadFull(r.in, prefix[:]); err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint64(prefix[:])
	if length > r.size {
		return nil, errDamaged
	}
	if length > uint64(cap(buffer)) {
		buffer = make([]byte, length)
	}
	buffer = buffer[:length]
	if _, err := io.ReadFull(r.in, buffer); err != nil {
		return nil, err
	}
	if crc32.Checksum(buffer, castagnoli) != binary.LittleEndian.Uint32(prefix[8:]) {
		return nil, errDamaged
	}
	return buffer, nil
}

// Reweigh has Read give its tables other weights. That is right only for an image that is not Detailed.
func (r *Reader) Reweigh(weights map[string]history.Weight) { r.header.Weights = weights }

// Read returns the image's tables. All numbers in them must be below limit.
func (r *Reader) Read(ctx context.Context, limit int32) (*tables.Tables, error) {
	if r.header.Users < 0 || r.header.Users > int(limit) {
		return nil, errDamaged
	}
	t := tables.New(r.header.Salt, r.header.Rules)
	replayer := replay.New(t, limit)
	defer replayer.Release()
	if err := r.readRecords(ctx, replayer); err != nil {
		return nil, err
	}
	if err := r.readRatings(ctx, t); err != nil {
		return nil, err
	}
	if err := r.readRecords(ctx, replayer); err != nil {
		return nil, err
	}
	replayer.FlushAs(r.header.Changes)
	return t, nil
}

func (r *Reader) readRecords(ctx context.Context, replayer *replay.Replayer) error {
	for ctx.Err() == nil {
		block, err := r.frame()
		if err != nil || len(block) == 0 {
			return err
		}
		if err := replayer.AddBlock(block); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// readRatings reads the items' totals and all users.
func (r *Reader) readRatings(ctx context.Context, t *tables.Tables) error {
	content, err := r.frame()
	if err != nil {
		return err
	}
	var totals []tables.ItemTotal
	for in := record.NewReader(content); in.More(); {
		totals = append(totals, tables.ItemTotal{Count: int64(in.Uvarint()), Sum: math.Float64frombits(in.Fixed(8))})
	}
	loader, ok := t.Load(totals, r.header.Users)
	if !ok {
		return errDamaged
	}
	segment := segmentReader{loader: loader}
	for first := 0; first < r.header.Users && ctx.Err() == nil; first += rows.SegmentUsers {
		if err := segment.read(r, int32(first), min(rows.SegmentUsers, r.header.Users-first)); err != nil {
			return err
		}
	}
	loader.Finish()
	return ctx.Err()
}

// segmentReader loads one segment of the rows after another, and keeps its buffers.
type segmentReader struct {
	loader   tables.Loader
	layouts  [rows.SegmentUsers]rows.Layout
	entries  []byte
	overflow rows.Overflow
	details  record.DetailsCache
}

func (s *segmentReader) read(r *Reader, first int32, count int) error {
	users, err := r.frame()
	if err != nil {
		return err
	}
	s.entries, err = r.readFrame(s.entries)
	if err != nil {
		return err
	}
	in := record.NewReader(users)
	for slot := range count {
		s.layouts[slot], err = s.readUser(&in, first+int32(slot))
		if err != nil {
			return err
		}
	}
	if in.Failed() || !s.loader.Rows(first, s.layouts[:count], s.entries) {
		return errDamaged
	}
	return nil
}

// readUser loads what writer.appendUser wrote, and returns the layout of the user's row.
func (s *segmentReader) readUser(in *record.Reader, user int32) (layout rows.Layout, err error) {
	id := in.Text()
	if len(id) == 0 {
		return layout, nil
	}
	flags := in.Uvarint()
	if flags&hasRatings != 0 {
		layout = rows.Layout{Len: int32(in.Uvarint()), Packing: uint32(in.Fixed(4)), Base: int64(in.Fixed(8))}
	}
	o := &s.overflow
	o.Earlier, o.Detailed = o.Earlier[:0], o.Detailed[:0]
	if flags&hasEarlier != 0 {
		err = s.readEvents(in, func(event history.Entry) { o.Earlier = append(o.Earlier, event.Event) })
	}
	if flags&hasDetailed != 0 && err == nil {
		err = s.readEvents(in, func(event history.Entry) { o.Detailed = append(o.Detailed, event) })
	}
	s.loader.User(user, id, *o, flags&hasTombstone != 0)
	return layout, err
}

// readEvents reads what appendEvents wrote.
func (s *segmentReader) readEvents(in *record.Reader, add func(history.Entry)) error {
	var rec record.Record
	for block := in.Text(); len(block) > 0; block = in.Text() {
		for events := record.NewReader(block); events.More(); {
			if err := events.Read(&rec); err != nil {
				return err
			}
			d, ok := rec.Detailed(&s.details)
			if !ok {
				return errDamaged
			}
			add(d.Entry)
		}
	}
	return nil
}
