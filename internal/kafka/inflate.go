package kafka

import (
	"bytes"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/twmb/franz-go/pkg/kbin"
)

// Kafka's numbers for the codecs.
const (
	codecNone = iota
	codecGzip
	codecSnappy
	codecLZ4
	codecZstd
)

// maxInflatedBytes is 64 times a broker's default limit on a compressed batch.
const maxInflatedBytes = 64 << 20

var errInflatedTooLarge = fmt.Errorf("it is over the limit of %d MiB", maxInflatedBytes>>20)

// Java's producer frames snappy blocks behind this; librdkafka sends one bare block.
var xerialMagic = []byte("\x82SNAPPY\x00")

// inflater decompresses batches into one buffer that it reuses.
type inflater struct {
	out    bytes.Buffer
	source bytes.Reader
	gzip   gzip.Reader
	lz4    *lz4.Reader
	zstd   *zstd.Decoder
}

// inflate returns bytes that are valid until its next call.
func (f *inflater) inflate(codec int, data []byte) ([]byte, error) {
	if codec == codecNone {
		return data, nil
	}
	f.out.Reset()
	var err error
	if codec == codecSnappy {
		err = f.unsnappy(data)
	} else {
		err = f.readStream(codec, data)
	}
	if err != nil {
		return nil, fmt.Errorf("it cannot be decompressed: %w", err)
	}
	return f.out.Bytes(), nil
}

func (f *inflater) readStream(codec int, data []byte) error {
	f.source.Reset(data)
	stream, err := f.openStream(codec)
	if err != nil {
		return err
	}
	if _, err := f.out.ReadFrom(io.LimitReader(stream, maxInflatedBytes+1)); err != nil {
		return err
	}
	if f.out.Len() > maxInflatedBytes {
		return errInflatedTooLarge
	}
	return nil
}

// openStream points the codec's reader at f.source.
func (f *inflater) openStream(codec int) (_ io.Reader, err error) {
	switch codec {
	case codecGzip:
		return &f.gzip, f.gzip.Reset(&f.source)
	case codecLZ4:
		if f.lz4 == nil {
			f.lz4 = lz4.NewReader(nil)
		}
		f.lz4.Reset(&f.source)
		return f.lz4, nil
	case codecZstd:
		if f.zstd == nil {
			// With a concurrency of 1 it starts no goroutine, so it needs no Close.
			f.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
			if err != nil {
				return nil, err
			}
		}
		return f.zstd, f.zstd.Reset(&f.source)
	}
	return nil, fmt.Errorf("codec %d is none of gzip, snappy, lz4 and zstd", codec)
}

func (f *inflater) unsnappy(data []byte) error {
	if !bytes.HasPrefix(data, xerialMagic) {
		return f.unsnappyBlock(data)
	}
	blocks := kbin.Reader{Src: data}
	blocks.Span(len(xerialMagic) + 8) // two version numbers follow the magic
	for len(blocks.Src) > 0 {
		if err := f.unsnappyBlock(blocks.Bytes()); err != nil {
			return err
		}
	}
	return nil
}

func (f *inflater) unsnappyBlock(block []byte) error {
	size, err := snappy.DecodedLen(block)
	if err != nil {
		return err
	}
	if f.out.Len()+size > maxInflatedBytes {
		return errInflatedTooLarge
	}
	f.out.Grow(size)
	plain, err := snappy.Decode(f.out.AvailableBuffer()[:size], block)
	f.out.Write(plain)
	return err
}
