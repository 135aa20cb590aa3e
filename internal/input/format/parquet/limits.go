package parquet

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// The library allocates whatever a file asks for, so this file checks the sizes first.

// Writers make pages of about 1 MiB, and DuckDB of up to 100.
const (
	maxPageBytes  = 256 << 20
	maxPageValues = 32 << 20
)

var errPageTooLarge = fmt.Errorf("a page of the Parquet file unpacks to over %d MiB: write it with smaller pages",
	maxPageBytes>>20)

func checkFooter(source io.ReaderAt, size int64) error {
	var tail [8]byte
	_, err := source.ReadAt(tail[:], size-int64(len(tail)))
	if err != nil || string(tail[4:]) != Magic {
		return damaged("it has no footer")
	}
	if int64(binary.LittleEndian.Uint32(tail[:])) > min(size, maxPageBytes) {
		return damaged("its footer is too long")
	}
	return nil
}

// checkPages reads the header of each page of a column in a row group.
func checkPages(file *parquet.File, chunk *format.ColumnMetaData) error {
	if chunk.Codec == format.LZO {
		return errors.New("the Parquet file is compressed with LZO: write it with snappy or zstd")
	}
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset > 0 && (chunk.DictionaryPageOffset < start || start == 0) {
		start = chunk.DictionaryPageOffset
	}
	buffered := bufio.NewReaderSize(nil, 256)
	for at, end := start, start+chunk.TotalCompressedSize; at < end; {
		section := io.NewSectionReader(file, at, end-at)
		buffered.Reset(section)
		var header format.PageHeader
		if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(buffered)).Decode(&header); err != nil {
			return damaged(err)
		}
		read, _ := section.Seek(0, io.SeekCurrent) // this cannot fail
		at += read - int64(buffered.Buffered()) + int64(header.CompressedPageSize)
		if header.CompressedPageSize < 0 || at > min(end, file.Size()) {
			return damaged("a page overruns its column")
		}
		values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues,
			header.DictionaryPageHeader.V.NumValues)
		if max(header.UncompressedPageSize, header.CompressedPageSize) > maxPageBytes || values > maxPageValues {
			return errPageTooLarge
		}
	}
	return nil
}

// boundedCodec unpacks no more than a page's header states, which is the length of dst.
type boundedCodec struct {
	compress.Codec
	decode func(dst, src []byte) ([]byte, error)
}

func (c boundedCodec) Decode(dst, src []byte) ([]byte, error) { return c.decode(dst, src) }

var errPageOverrun = errors.New("a page unpacks to more than its header says")

// zstdDecoder starts no goroutine, so it needs no Close. Its options are valid.
var zstdDecoder, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))

func boundedCodecs() []compress.Codec {
	return []compress.Codec{
		boundedCodec{Codec: &parquet.Snappy, decode: func(dst, src []byte) ([]byte, error) {
			if size, err := snappy.DecodedLen(src); err == nil && size > len(dst) {
				return nil, errPageOverrun
			}
			return snappy.Decode(dst, src)
		}},
		boundedCodec{Codec: &parquet.Zstd, decode: func(dst, src []byte) ([]byte, error) {
			return zstdDecoder.DecodeAll(src, dst[:0])
		}},
		boundedCodec{Codec: &parquet.Gzip, decode: func(dst, src []byte) ([]byte, error) {
			unpacked, err := gzip.NewReader(bytes.NewReader(src))
			if err != nil {
				return nil, err
			}
			return readWithin(dst, unpacked)
		}},
		boundedCodec{Codec: &parquet.Brotli, decode: func(dst, src []byte) ([]byte, error) {
			return readWithin(dst, brotli.NewReader(bytes.NewReader(src)))
		}},
	}
}

func readWithin(dst []byte, source io.Reader) ([]byte, error) {
	page := bytes.NewBuffer(dst[:0])
	_, err := page.ReadFrom(io.LimitReader(source, int64(len(dst))+1))
	if page.Len() > len(dst) {
		return nil, errPageOverrun
	}
	return page.Bytes(), err
}
