package kafka

import (
	"hash/crc32"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Topics that are older than Kafka 0.11, or kept its predecessors' format, hold
// messages of formats 0 and 1. A broker serves them as they are on its disk.

// readMessage reads a message of format 0 or 1, and checks it. Format 0 has no time.
func readMessage(e entry) (kmsg.MessageV1, error) {
	var message kmsg.MessageV1
	var err error
	if e.format() == 0 {
		var old kmsg.MessageV0
		err = old.ReadFrom(e.data)
		message = kmsg.MessageV1{
			Offset:     old.Offset,
			CRC:        old.CRC,
			Attributes: old.Attributes,
			Timestamp:  -1,
			Key:        old.Key,
			Value:      old.Value,
		}
	} else {
		err = message.ReadFrom(e.data)
	}
	if err != nil {
		return message, errRecords
	}
	if uint32(message.CRC) != crc32.ChecksumIEEE(e.data[formatAt:]) {
		return message, errChecksum
	}
	return message, nil
}

func recordOf(message kmsg.MessageV1) Record {
	return Record{
		Epoch:  NoEpoch,
		Offset: message.Offset,
		Millis: message.Timestamp,
		Key:    message.Key,
		Value:  message.Value,
	}
}

// splitMessage returns a message as one record or, if it is compressed, the messages in its value.
func (d *Decoder) splitMessage(e entry) ([]Record, error) {
	outer, err := readMessage(e)
	if err != nil {
		return nil, err
	}
	d.records = d.records[:0]
	codec := int(outer.Attributes & codecBits)
	if codec == codecNone {
		d.records = append(d.records, recordOf(outer))
		return d.records, nil
	}
	body, err := d.decompressor.decompress(codec, outer.Value)
	if err != nil {
		return nil, err
	}
	if err := d.appendMessages(body); err != nil {
		return nil, err
	}

	// The outer offset is the last message's. In format 1 the inner ones count from 0.
	shift := outer.Offset - d.records[len(d.records)-1].Offset
	for i := range d.records {
		d.records[i].Offset += shift
		if outer.Attributes&logAppendTimeBit != 0 {
			d.records[i].Millis = outer.Timestamp
		}
	}
	return d.records, nil
}

// appendMessages adds the one or more messages in body to d.records.
func (d *Decoder) appendMessages(body []byte) error {
	lastOffset := int64(-1)
	for {
		e, rest, ok := cutEntry(body)
		if !ok || e.format() >= batchFormat || e.offset <= lastOffset || len(d.records) == maxBatchRecords {
			return errRecords
		}
		message, err := readMessage(e)
		if err != nil {
			return err
		}
		d.records = append(d.records, recordOf(message))
		if len(rest) == 0 {
			return nil
		}
		body = rest
		lastOffset = e.offset
	}
}
