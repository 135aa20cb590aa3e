package kafka

import (
	"errors"
	"fmt"
)

// Record is a committed record. It and its bytes are only valid during the call that gets it.
type Record struct {
	Partition  int32
	Offset     int64
	Millis     int64  // Unix milliseconds; negative if the record has no time
	Key, Value []byte // nil for a null
}

// Visitor receives what a Decoder finds.
type Visitor interface {
	// Record is called for each committed record, in order.
	Record(*Record)
	// BatchEnd follows each batch's records, with the batch's offsets. If the
	// batch could not be read, damage says why and none of it was visited.
	// An error stops the decoding.
	BatchEnd(partition int32, span Span, damage error) error
}

// Decoder turns slices into records, with no allocation for each record. The
// zero value is ready for use by one goroutine.
type Decoder struct {
	inflater inflater
	records  []Record
	aborting map[int64]struct{} // producers inside an aborted transaction
}

// Decode visits a slice, leaving out aborted records, transaction markers and
// records before the offset that was asked for.
func (d *Decoder) Decode(s *Slice, visitor Visitor) error {
	if d.aborting == nil {
		d.aborting = map[int64]struct{}{}
	}
	clear(d.aborting)
	aborted := s.aborted
	for b := range s.each {
		for ; len(aborted) > 0 && aborted[0].firstOffset < b.next; aborted = aborted[1:] {
			d.aborting[aborted[0].producer] = struct{}{}
		}
		records, damage := d.committed(b)
		if b.next == b.from {
			continue
		}
		for i := range records {
			if r := &records[i]; b.from <= r.Offset && r.Offset < b.next {
				r.Partition = s.Partition
				visitor.Record(r)
			}
		}
		span := Span{First: min(max(b.from, b.int64At(0)), b.next-1), Next: b.next}
		if err := visitor.BatchEnd(s.Partition, span, damage); err != nil {
			return err
		}
	}
	return nil
}

// committed returns the records of a batch that a reader should see.
func (d *Decoder) committed(b batch) ([]Record, error) {
	if err := b.verify(); err != nil {
		return nil, err
	}
	producer := b.int64At(atProducer)
	_, aborting := d.aborting[producer]
	switch {
	case b.attributes()&controlBit != 0:
		// Only an abort marker ends an aborted transaction. Compaction can
		// leave a marker's batch empty.
		markers, err := d.split(b)
		if len(markers) > 0 && len(markers[0].Key) >= 4 && markers[0].Key[2]|markers[0].Key[3] == 0 {
			delete(d.aborting, producer)
		}
		return nil, err
	case b.attributes()&transactionalBit != 0 && aborting:
		return nil, nil
	}
	return d.split(b)
}

// maxBatchRecords bounds the memory that the records of one batch take.
const maxBatchRecords = 1 << 20

func (d *Decoder) split(b batch) ([]Record, error) {
	count := int(b.int32At(atCount))
	if count == 0 {
		return nil, nil
	}
	if count < 0 || count > maxBatchRecords {
		return nil, fmt.Errorf("it claims %d records, and the limit is %d", count, maxBatchRecords)
	}
	body, err := d.inflater.inflate(b.attributes()&codecBits, b.data[atRecords:])
	if err != nil {
		return nil, fmt.Errorf("it cannot be decompressed: %w", err)
	}
	base, millis, timeStep := b.int64At(0), b.int64At(atFirstTime), int64(1)
	if b.attributes()&logAppendTimeBit != 0 {
		millis, timeStep = b.int64At(atMaxTime), 0
	}
	d.records = d.records[:0]
	all, last := reader{rest: body}, int64(-1)
	for range count {
		r := reader{rest: all.varBytes()}
		r.bytes(1) // attributes
		timeDelta, offsetDelta := r.varint(), r.varint()
		key, value := r.varBytes(), r.varBytes()
		if r.short || offsetDelta <= last {
			return nil, errors.New("its records are malformed")
		}
		last = offsetDelta
		d.records = append(d.records, Record{Offset: base + offsetDelta, Millis: millis + timeStep*timeDelta, Key: key, Value: value})
	}
	return d.records, nil
}
