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

// maxDecompressedBytes is 64 times a broker's default limit on a compressed batch.
const maxDecompressedBytes = 64 << 20

var errDecompressedTooLarge = fmt.Errorf("it is over the limit of %d MiB", maxDecompressedBytes>>20)

// Java's producer frames snappy blocks behind this; librdkafka sends one bare block.
var xerialMagic = []byte("\x82SNAPPY\x00")

// decompressor writes batches into one buffer that it reuses.
type decompressor struct {
	out    bytes.Buffer
	source bytes.Reader
	gzip   gzip.Reader
	lz4    *lz4.Reader
	zstd   *zstd.Decoder
}

// decompress returns bytes that are valid until its next call.
func (d *decompressor) decompress(codec int, data []byte) ([]byte, error) {
	if codec == codecNone {
		return data, nil
	}
	d.out.Reset()
	var err error
	if codec == codecSnappy {
		err = d.readSnappy(data)
	} else {
		err = d.readStream(codec, data)
	}
	if err != nil {
		return nil, fmt.Errorf("it cannot be decompressed: %w", err)
	}
	return d.out.Bytes(), nil
}

func (d *decompressor) readStream(codec int, data []byte) error {
	d.source.Reset(data)
	stream, err := d.openStream(codec)
	if err != nil {
		return err
	}
	if _, err := d.out.ReadFrom(io.LimitReader(stream, maxDecompressedBytes+1)); err != nil {
		return err
	}
	if d.out.Len() > maxDecompressedBytes {
		return errDecompressedTooLarge
	}
	return nil
}

// openStream points the codec's reader at d.source.
func (d *decompressor) openStream(codec int) (_ io.Reader, err error) {
	switch codec {
	case codecGzip:
		return &d.gzip, d.gzip.Reset(&d.source)
	case codecLZ4:
		if d.lz4 == nil {
			d.lz4 = lz4.NewReader(nil)
		}
		d.lz4.Reset(&d.source)
		return d.lz4, nil
	case codecZstd:
		if d.zstd == nil {
			// With a concurrency of 1 it starts no goroutine, so it needs no Close.
			d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
			if err != nil {
				return nil, err
			}
		}
		return d.zstd, d.zstd.Reset(&d.source)
	}
	return nil, fmt.Errorf("codec %d is none of gzip, snappy, lz4 and zstd", codec)
}

func (d *decompressor) readSnappy(data []byte) error {
	if !bytes.HasPrefix(data, xerialMagic) {
		return d.readSnappyBlock(data)
	}
	blocks := kbin.Reader{Src: data}
	blocks.Span(len(xerialMagic) + 8) // two version numbers follow the magic
	for len(blocks.Src) > 0 {
		if err := d.readSnappyBlock(blocks.Bytes()); err != nil {
			return err
		}
	}
	return nil
}

func (d *decompressor) readSnappyBlock(block []byte) error {
	size, err := snappy.DecodedLen(block)
	if err != nil {
		return err
	}
	if d.out.Len()+size > maxDecompressedBytes {
		return errDecompressedTooLarge
	}
	d.out.Grow(size)
	plain, err := snappy.Decode(d.out.AvailableBuffer()[:size], block)
	d.out.Write(plain)
	return err
}
