package kafka

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Where the fields of a record batch of format 2 begin.
const (
	atLength          = 8
	atLeaderEpoch     = 12
	atFormat          = 16
	atChecksum        = 17
	atAttributes      = 21
	atLastOffsetDelta = 23
	atFirstTime       = 27
	atMaxTime         = 35
	atProducer        = 43
	atCount           = 57
	atRecords         = 61
)

// The bits of a batch's attributes.
const (
	codecBits        = 7
	logAppendTimeBit = 1 << 3
	transactionalBit = 1 << 4
	controlBit       = 1 << 5
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// batch is one record batch, and the offsets in it that have not been read.
type batch struct {
	data       []byte
	from, next int64
}

func (b batch) int64At(at int) int64 { return int64(binary.BigEndian.Uint64(b.data[at:])) }
func (b batch) int32At(at int) int32 { return int32(binary.BigEndian.Uint32(b.data[at:])) }
func (b batch) attributes() byte     { return b.data[atAttributes+1] }
func (b batch) modern() bool         { return len(b.data) >= atRecords && b.data[atFormat] == 2 }

func (b batch) verify() error {
	switch {
	case b.data[atFormat] != 2:
		return fmt.Errorf("it has Kafka's message format %d, and only format 2 (Kafka 0.11 and later) is read", b.data[atFormat])
	case !b.modern() || uint32(b.int32At(atChecksum)) != crc32.Checksum(b.data[atAttributes:], castagnoli):
		return errors.New("its checksum is wrong")
	}
	return nil
}

// each yields the whole batches of a slice; a broker may cut the last one
// short. A batch ends where its header says, not at its last record, as
// compaction may have removed that. One that lies before From is empty.
func (s *Slice) each(yield func(batch) bool) {
	position := s.From
	for rest := s.batches; len(rest) > atFormat; {
		b := batch{data: rest}
		size := atLeaderEpoch + int(b.int32At(atLength))
		if size <= atFormat || size > len(rest) {
			return
		}
		b.data, rest = rest[:size], rest[size:]
		b.next = b.int64At(0) + 1
		if b.modern() {
			b.next += int64(b.int32At(atLastOffsetDelta))
		}
		// A damaged header must not carry the cursor over sound records.
		b.next = min(b.next, s.End)
		if len(rest) >= atLength {
			b.next = min(b.next, batch{data: rest}.int64At(0))
		} else if b.next <= position && position == s.From && position < s.End && b.verify() != nil {
			b.next = position + 1
		}
		b.from, b.next = position, max(b.next, position)
		position = b.next
		if !yield(b) {
			return
		}
	}
}
