package kafka

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A log is a run of entries: record batches in message format 2, and messages in
// formats 0 and 1. Each starts with an offset and a size, and has its format at the same place.
const (
	entryPrefixBytes = 12
	formatAt         = 16
	batchFormat      = 2
	checksummedFrom  = 21 // in a record batch, all that follows the checksum
)

// The bits of an entry's attributes.
const (
	codecBits        = 7
	logAppendTimeBit = 1 << 3
	transactionalBit = 1 << 4
	controlBit       = 1 << 5
)

var (
	castagnoli  = crc32.MakeTable(crc32.Castagnoli)
	errChecksum = errors.New("its checksum is wrong")
	errRecords  = errors.New("its records are malformed")
)

// entry is one entry of a log.
type entry struct {
	data   []byte
	offset int64 // a record batch's first offset, but a message's last
}

// cutEntry splits the first entry off data. It fails if that is not whole, as a broker may cut the last one short.
func cutEntry(data []byte) (first entry, rest []byte, ok bool) {
	prefix := kbin.Reader{Src: data}
	offset := prefix.Int64()
	size := entryPrefixBytes + int(prefix.Int32())
	if size <= formatAt || size > len(data) {
		return entry{}, data, false
	}
	return entry{data: data[:size], offset: offset}, data[size:], true
}

func (e entry) format() byte { return e.data[formatAt] }

// batch is an entry, and the offsets in it that have not been read.
type batch struct {
	entry      entry
	header     kmsg.RecordBatch // zero unless the entry is a well-formed record batch
	from, next int64
}

func newBatch(e entry) batch {
	b := batch{entry: e}
	if e.format() == batchFormat && b.header.ReadFrom(e.data) != nil {
		b.header = kmsg.RecordBatch{}
	}
	// The header counts, not the last record, which compaction may have removed.
	b.next = e.offset + int64(b.header.LastOffsetDelta) + 1
	return b
}

// verify checks the entry's format and checksum.
func (b *batch) verify() error {
	switch format := b.entry.format(); {
	case format < batchFormat:
		_, err := readMessage(b.entry)
		return err
	case format > batchFormat:
		return fmt.Errorf("it has Kafka's message format %d, and only formats 0 to 2 are read", format)
	case b.header.Magic != batchFormat:
		return errRecords
	case uint32(b.header.CRC) != crc32.Checksum(b.entry.data[checksummedFrom:], castagnoli):
		return errChecksum
	}
	return nil
}

// batches yields the whole entries of a slice. One that lies before From has no offsets to read.
func (s *Slice) batches(yield func(*batch) bool) {
	var b batch
	position := s.From
	e, rest, ok := cutEntry(s.data)
	for ok {
		b = newBatch(e)
		// A damaged header may claim any offsets. So that no valid record is skipped, a batch ends at the
		// next one's start at the latest. So that reading goes on, a damaged last batch takes one offset.
		b.next = min(b.next, s.End)
		following := kbin.Reader{Src: rest}
		followingOffset := following.Int64()
		stuck := b.next <= position && position == s.From && position < s.End
		if following.Ok() {
			b.next = min(b.next, followingOffset)
		} else if stuck && b.verify() != nil {
			b.next = position + 1
		}
		b.from = position
		b.next = max(b.next, position)
		position = b.next
		if !yield(&b) {
			return
		}
		e, rest, ok = cutEntry(rest)
	}
}
