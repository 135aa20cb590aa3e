package kafka

import (
	"fmt"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// These bound the memory that the records of one batch take.
const (
	maxBatchRecords = 1 << 20
	maxBatchHeaders = 4 << 20
)

// Record is a committed record. It and its bytes are only valid during the call that gets it.
type Record struct {
	Partition  int32
	Canonical  bool  // it has CanonicalHeader
	Epoch      int32 // of the leader that wrote it, or NoEpoch
	Offset     int64
	Millis     int64  // Unix milliseconds; negative if the record has no time
	Key, Value []byte // nil for a null
	Headers    []Header
}

// CanonicalHeader marks a message that fancl wrote in its own form, to which no mapping of fields applies.
const CanonicalHeader = "fancl-canonical"

// Batch describes a batch whose records have been visited.
type Batch struct {
	Partition   int32
	First, Next int64 // its offsets, from the one that was asked for
	Epoch       int32 // of the leader that wrote it, or NoEpoch
	Damage      error // if not nil, why none of it could be read
}

// Visitor receives what a Decoder finds. An error of either method stops the decoding.
type Visitor interface {
	// Record is called for each committed record, in order.
	Record(*Record) error
	// BatchEnd follows each batch's records.
	BatchEnd(Batch) error
}

// Decoder turns slices into records, with no allocation for each record. The
// zero value is ready for use by one goroutine.
type Decoder struct {
	decompressor decompressor
	records      []Record
	headers      []Header       // of all the records
	aborting     map[int64]bool // the producers that are inside an aborted transaction
}

// Decode visits a slice, leaving out aborted records, transaction markers and
// records before the offset that was asked for.
func (d *Decoder) Decode(s *Slice, visitor Visitor) error {
	if d.aborting == nil {
		d.aborting = map[int64]bool{}
	}
	clear(d.aborting)
	aborted := s.aborted
	for b := range s.batches {
		for len(aborted) > 0 && aborted[0].FirstOffset < b.next {
			d.aborting[aborted[0].ProducerID] = true
			aborted = aborted[1:]
		}
		if err := d.visit(s.Partition, b, visitor); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) visit(partition int32, b *batch, visitor Visitor) error {
	// A batch with no offsets to read may still end a transaction.
	records, damage := d.committed(b)
	if b.next == b.from {
		return nil
	}
	for i := range records {
		record := &records[i]
		if record.Offset < b.from || record.Offset >= b.next {
			continue
		}
		record.Partition = partition
		if err := visitor.Record(record); err != nil {
			return err
		}
	}

	visited := Batch{Partition: partition, First: b.from, Next: b.next, Epoch: NoEpoch, Damage: damage}
	if b.entry.format() == batchFormat {
		visited.First = min(max(b.from, b.entry.offset), b.next-1)
		if damage == nil {
			visited.Epoch = b.header.PartitionLeaderEpoch
		}
	}
	return visitor.BatchEnd(visited)
}

// committed returns the records of a batch that a reader should see.
func (d *Decoder) committed(b *batch) ([]Record, error) {
	if b.entry.format() < batchFormat {
		return d.splitMessage(b.entry)
	}
	if err := b.verify(); err != nil {
		return nil, err
	}
	header := &b.header
	switch {
	case header.Attributes&controlBit != 0:
		return nil, d.readMarker(header)
	case header.Attributes&transactionalBit != 0 && d.aborting[header.ProducerID]:
		return nil, nil
	}
	return d.split(header)
}

// readMarker notes the end of an aborted transaction. Compaction can leave a marker's batch empty.
func (d *Decoder) readMarker(header *kmsg.RecordBatch) error {
	markers, err := d.split(header)
	if len(markers) == 0 {
		return err
	}
	var key kmsg.ControlRecordKey
	if key.ReadFrom(markers[0].Key) == nil && key.Type == kmsg.ControlRecordKeyTypeAbort {
		delete(d.aborting, header.ProducerID)
	}
	return nil
}

// split returns all the records of a batch, or none.
func (d *Decoder) split(header *kmsg.RecordBatch) ([]Record, error) {
	count := int(header.NumRecords)
	if count == 0 {
		return nil, nil
	}
	if count < 0 || count > maxBatchRecords {
		return nil, fmt.Errorf("it claims %d records, and the limit is %d", count, maxBatchRecords)
	}
	body, err := d.decompressor.decompress(int(header.Attributes&codecBits), header.Records)
	if err != nil {
		return nil, err
	}

	d.records = d.records[:0]
	d.headers = d.headers[:0]
	lastOffset := header.FirstOffset - 1
	for range count {
		d.records = append(d.records, Record{})
		record := &d.records[len(d.records)-1]
		body, err = d.readRecord(record, header, body)
		if err != nil {
			return nil, err
		}
		if record.Offset <= lastOffset {
			return nil, errRecords
		}
		lastOffset = record.Offset
	}
	return d.records, nil
}

// readRecord fills an empty record from the start of a batch's body, and returns the rest of the body.
// kmsg.Record reads the same, but makes the decoding of a batch take 40 % longer.
func (d *Decoder) readRecord(record *Record, batch *kmsg.RecordBatch, body []byte) (rest []byte, err error) {
	data, rest, ok := cutBytes(body)
	if !ok || len(data) == 0 {
		return nil, errRecords
	}
	timeDelta, size := kbin.Varlong(data[1:]) // after the attributes, of which Kafka defines none
	if size <= 0 {
		return nil, errRecords
	}
	offsetDelta, data, hasOffset := cutVarint(data[1+size:])
	key, data, hasKey := cutBytes(data)
	value, data, hasValue := cutBytes(data)
	headers, data, hasHeaders := cutVarint(data)
	if !hasOffset || !hasKey || !hasValue || !hasHeaders {
		return nil, errRecords
	}
	record.Epoch = batch.PartitionLeaderEpoch
	record.Offset = batch.FirstOffset + int64(offsetDelta)
	record.Millis = batch.FirstTimestamp + timeDelta
	if batch.Attributes&logAppendTimeBit != 0 {
		record.Millis = batch.MaxTimestamp
	}
	record.Key, record.Value = key, value
	if headers > 0 {
		err = d.readHeaders(record, headers, data)
	}
	return rest, err
}

func (d *Decoder) readHeaders(record *Record, count int32, data []byte) error {
	start := len(d.headers)
	for range count {
		key, rest, hasKey := cutBytes(data)
		value, rest, hasValue := cutBytes(rest)
		if !hasKey || !hasValue {
			return errRecords
		}
		if len(d.headers) == maxBatchHeaders {
			return fmt.Errorf("it has over %d headers", maxBatchHeaders)
		}
		d.headers = append(d.headers, Header{Key: kbin.UnsafeString(key), Value: value})
		record.Canonical = record.Canonical || string(key) == CanonicalHeader
		data = rest
	}
	record.Headers = d.headers[start:]
	return nil
}

// cutVarint splits a signed varint off data. It fails if that is not whole.
func cutVarint(data []byte) (value int32, rest []byte, ok bool) {
	value, size := kbin.Varint(data)
	return value, data[max(size, 0):], size > 0
}

// cutBytes splits off a length and so many bytes. A negative length stands for a null, which gives nil.
func cutBytes(data []byte) (field, rest []byte, ok bool) {
	length, size := kbin.Varint(data)
	if size <= 0 || int(length) > len(data)-size {
		return nil, nil, false
	}
	rest = data[size:]
	if length < 0 {
		return nil, rest, true
	}
	return rest[:length:length], rest[length:], true
}
