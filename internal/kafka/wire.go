package kafka

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go/protocol"
)

// maxFrameBytes is above any batch that a broker would be set to accept.
const maxFrameBytes = 256 << 20

var errMalformed = errors.New("the broker's answer is malformed")

// reader takes Kafka's wire types off a slice. Past the end it gives zeros and
// sets short, so a run of reads needs one check.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) bytes(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.rest, r.short = nil, true
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) unsigned(size int) (v uint64) {
	for _, b := range r.bytes(size) {
		v = v<<8 | uint64(b)
	}
	return v
}

func (r *reader) int16() int16 { return int16(r.unsigned(2)) }
func (r *reader) int32() int32 { return int32(r.unsigned(4)) }
func (r *reader) int64() int64 { return int64(r.unsigned(8)) }

func (r *reader) uvarint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.rest, r.short = nil, true
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

func (r *reader) varint() int64 {
	v := r.uvarint()
	return int64(v>>1) ^ -int64(v&1)
}

// varBytes is nil for a null.
func (r *reader) varBytes() []byte {
	n := r.varint()
	if n == -1 {
		return nil
	}
	return r.bytes(int(n))
}

func (r *reader) skipCompactString() {
	if n := r.uvarint(); n > 0 {
		r.bytes(int(n - 1))
	}
}

func (r *reader) skipTags() {
	for n := r.uvarint(); n > 0 && !r.short; n-- {
		r.uvarint()
		r.bytes(int(r.uvarint()))
	}
}

func appendString(b []byte, s string) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(s))), s...)
}

// rawRoundTrip sends a request that kafka-go has no type for.
func rawRoundTrip(conn io.ReadWriter, key protocol.ApiKey, version int16, body []byte) (*reader, error) {
	request := binary.BigEndian.AppendUint16(make([]byte, 4), uint16(key))
	request = binary.BigEndian.AppendUint16(request, uint16(version))
	request = binary.BigEndian.AppendUint32(request, 0) // correlation id
	request = append(appendString(request, clientID), body...)
	binary.BigEndian.PutUint32(request, uint32(len(request)-4))
	if _, err := conn.Write(request); err != nil {
		return nil, err
	}
	frame, err := readFrame(conn, nil)
	return &reader{rest: frame}, err
}

// readFrame reads the answer to a request of correlation id 0 into buffer.
func readFrame(conn io.Reader, buffer []byte) ([]byte, error) {
	var header [8]byte
	if _, err := io.ReadFull(conn, header[:]); err != nil {
		return nil, err
	}
	r := reader{rest: header[:]}
	size, correlation := int(r.int32())-4, r.int32()
	if size < 0 || size > maxFrameBytes || correlation != 0 {
		return nil, fmt.Errorf("%w, or over %d MiB", errMalformed, maxFrameBytes>>20)
	}
	buffer = slices.Grow(buffer[:0], size)[:size]
	_, err := io.ReadFull(conn, buffer)
	return buffer, err
}
