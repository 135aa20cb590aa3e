package kafka

import (
	"bytes"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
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

func (f *inflater) inflate(codec byte, data []byte) (_ []byte, err error) {
	f.out.Reset()
	f.source.Reset(data)
	var stream io.Reader
	switch codec {
	case 0:
		return data, nil
	case 1:
		stream, err = &f.gzip, f.gzip.Reset(&f.source)
	case 2:
		err = f.unsnappy(data)
		return f.out.Bytes(), err
	case 3:
		if f.lz4 == nil {
			f.lz4 = lz4.NewReader(nil)
		}
		f.lz4.Reset(&f.source)
		stream = f.lz4
	case 4:
		if f.zstd == nil {
			// With a concurrency of 1 it starts no goroutine, so it needs no Close.
			f.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
			if err != nil {
				return nil, err
			}
		}
		stream, err = f.zstd, f.zstd.Reset(&f.source)
	default:
		err = fmt.Errorf("codec %d is none of gzip, snappy, lz4 and zstd", codec)
	}
	if err != nil {
		return nil, err
	}
	if _, err = f.out.ReadFrom(io.LimitReader(stream, maxInflatedBytes+1)); err == nil && f.out.Len() > maxInflatedBytes {
		err = errInflatedTooLarge
	}
	return f.out.Bytes(), err
}

func (f *inflater) unsnappy(data []byte) error {
	if !bytes.HasPrefix(data, xerialMagic) {
		return f.unsnappyBlock(data)
	}
	r := reader{rest: data}
	r.bytes(len(xerialMagic) + 8) // two version numbers
	for len(r.rest) > 0 {
		if err := f.unsnappyBlock(r.bytes(int(r.int32()))); err != nil {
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
