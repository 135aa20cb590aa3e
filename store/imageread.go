package store

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"
)

var errBadImage = errors.New("the image is damaged, or of another store")

// imageReader makes a memory from an image.
type imageReader struct {
	file   *os.File
	in     *bufio.Reader
	size   uint64 // of the file
	buffer []byte

	header   imageHeader
	memory   *memory
	replayer *replayer
}

// openImage reads the header of an image that may be of a state's first blocks. Close its file when done.
func openImage(path string, st *state) (*imageReader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r := &imageReader{file: file, in: bufio.NewReaderSize(file, 64<<10)}
	if err := r.readHeader(st); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

func (r *imageReader) readHeader(st *state) error {
	info, err := r.file.Stat()
	if err != nil {
		return err
	}
	r.size = uint64(info.Size())
	content, err := r.frame()
	if err != nil {
		return err
	}
	h := &r.header
	if err := json.Unmarshal(content, h); err != nil {
		return err
	}
	if h.Version != imageVersion || !bytes.Equal(h.Salt, st.Salt) || h.Repeats != st.Repeats ||
		h.Blocks > st.Blocks || h.Users < 0 || h.Users > int(st.Numbers) {
		return errBadImage
	}
	return nil
}

// frame returns the next frame, which is good until the next call.
func (r *imageReader) frame() (_ []byte, err error) {
	r.buffer, err = r.readFrame(r.buffer)
	return r.buffer, err
}

// readFrame uses buffer if that is large enough.
func (r *imageReader) readFrame(buffer []byte) ([]byte, error) {
	var prefix [8 + crc32.Size]byte
	if _, err := io.ReadFull(r.in, prefix[:]); err != nil {
		return nil, err
	}
	length := binary.LittleEndian.Uint64(prefix[:])
	if length > r.size {
		return nil, errBadImage
	}
	if length > uint64(cap(buffer)) {
		buffer = make([]byte, length)
	}
	buffer = buffer[:length]
	if _, err := io.ReadFull(r.in, buffer); err != nil {
		return nil, err
	}
	if crc32.Checksum(buffer, castagnoli) != binary.LittleEndian.Uint32(prefix[8:]) {
		return nil, errBadImage
	}
	return buffer, nil
}

// read fills r.memory with all that follows the header. Numbers must be below limit.
func (r *imageReader) read(ctx context.Context, limit int32) error {
	m := newMemory(r.header.Salt, r.header.Repeats)
	r.memory = m
	r.replayer = newReplayer(m, limit)
	defer r.replayer.release()
	for _, step := range []func(context.Context) error{r.readRecords, r.readTotals, r.readUsers, r.readRecords} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	r.replayer.flush()
	m.changes = r.header.Changes
	m.journal.publish()
	return nil
}

func (r *imageReader) readRecords(ctx context.Context) error {
	for ctx.Err() == nil {
		block, err := r.frame()
		if err != nil || len(block) == 0 {
			return err
		}
		if err := r.replayer.add(block); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func encodeTotals(totals []itemTotal) (encoded []byte) {
	for _, total := range totals {
		encoded = binary.AppendUvarint(encoded, uint64(total.count))
		encoded = binary.LittleEndian.AppendUint64(encoded, math.Float64bits(total.sum))
	}
	return encoded
}

func (r *imageReader) readTotals(context.Context) error {
	content, err := r.frame()
	m, in := r.memory, blockReader{rest: content}
	for item := range m.totals {
		total := itemTotal{count: int64(in.uvarint()), sum: math.Float64frombits(in.uint64())}
		m.totals[item] = total
		m.ratings += total.count
		m.sum += total.sum
		if total.count > 0 {
			m.ratedItems++
		}
	}
	if in.bad {
		return errBadImage
	}
	return err
}

func (r *imageReader) readUsers(ctx context.Context) error {
	m, count := r.memory, r.header.Users
	m.rows.extend(count, m.epoch.Load())
	m.users.cells = extended(m.users.cells, count)
	var entries []byte
	for at := range m.rows.segments {
		users, err := r.frame()
		if err != nil {
			return err
		}
		entries, err = r.readFrame(entries)
		if err != nil {
			return err
		}
		in, used := blockReader{rest: users}, 0
		for user := at * segmentUsers; user < min((at+1)*segmentUsers, count); user++ {
			used += r.readUser(&in, int32(user), used)
		}
		if in.bad || used != len(entries) {
			return errBadImage
		}
		// An image has no filters and no room. Left until later, they would hold up the first events.
		s := &m.rows.segments[at]
		s.data = entries
		s.growth = growthOf(m.ratings)
		s.repack(0)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	m.users.reserve(count)
	return nil
}

// readUser undoes imageWriter.appendUser, given where the user's entries start. It returns the bytes that they take.
func (r *imageReader) readUser(in *blockReader, user int32, start int) (bytes int) {
	id := in.bytes(in.uvarint())
	if len(id) == 0 {
		return 0
	}
	m := r.memory
	m.users.set(user, id)
	row := m.rows.row(user)
	flags := in.uvarint()
	if flags&imagedRatings != 0 {
		row.start = uint32(start / wordBytes)
		row.size = int32(in.uvarint())
		if p := in.bytes(4); p != nil {
			row.packing = packing{itemBytes: p[0], valueBytes: p[1], timeBytes: p[2], unit: p[3]}
		}
		row.base = int64(in.uint64())
		row.revision = m.journal.add(user, int(row.size))
		m.raters++
	}
	if flags&imagedEarlier != 0 {
		r.readEarlier(in, row)
	}
	if flags&imagedTombstone != 0 {
		row.ensureExtras().tombstone = m.tombstones.open(m.digest(id))
	}
	return wholeWords(int(row.size) * row.packing.stride())
}

// appendEarlier adds a history as blocks, each after its length, and then a length of 0.
func appendEarlier(encoded []byte, earlier []pairEvent) []byte {
	var w blockWriter
	for _, event := range earlier {
		w.rating(none, event.Item, event.Value, event.Time)
	}
	blocks, _ := w.take()
	for _, block := range blocks {
		encoded = append(binary.AppendUvarint(encoded, uint64(len(block))), block...)
	}
	return append(encoded, 0)
}

func (r *imageReader) readEarlier(in *blockReader, row row) {
	var earlier []pairEvent
	var rec record
	for length := in.uvarint(); length > 0; length = in.uvarint() {
		block := blockReader{rest: in.bytes(length)}
		for len(block.rest) > 0 && !in.bad {
			in.bad = block.readAny(&rec) != nil
			earlier = append(earlier, rec.event())
		}
	}
	r.memory.earlier += int64(len(earlier))
	row.ensureExtras().history = historyOf(earlier, r.memory.epoch.Load())
}
