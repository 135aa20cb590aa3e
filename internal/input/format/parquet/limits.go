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

const (
	// Most writers make pages of about 1 MiB, DuckDB of up to 100, and fastparquet one for a whole column.
	maxPageBytes  = 256 << 20
	maxPageValues = 32 << 20

	// maxHeldBytes bounds what the columns that are read hold together: each its dictionary and a page.
	maxHeldBytes = 3 * maxPageBytes

	maxFooterBytes = 32 << 20 // a footer takes up to 30 times its size when it is decoded
)

var (
	errPageTooLarge = fmt.Errorf("a page of the Parquet file unpacks to over %d MiB: write it with smaller pages", maxPageBytes>>20)
	errRowTooLarge  = fmt.Errorf("a row of the Parquet file spans over %d MiB of pages: leave out its long lists", maxPageBytes>>20)
)

func checkFooter(source io.ReaderAt, size int64) error {
	var tail [8]byte
	_, err := source.ReadAt(tail[:], size-int64(len(tail)))
	if err != nil || string(tail[4:]) != Magic {
		return damaged("it has no footer")
	}
	switch length := int64(binary.LittleEndian.Uint32(tail[:])); {
	case length > size:
		return damaged("its footer is too long")
	case length > maxFooterBytes:
		return fmt.Errorf("the Parquet file's footer is over %d MiB: write it with fewer columns, or as several files", maxFooterBytes>>20)
	}
	return nil
}

// checkGroup refuses a row group whose columns would take too much memory.
func checkGroup(file *parquet.File, group *format.RowGroup, columns []*column) error {
	var total, most int64
	var largest *parquet.Column
	for _, c := range columns {
		held, err := heldBytes(file, c.source, &group.Columns[c.source.Index()].MetaData)
		if err != nil {
			return err
		}
		if held > most {
			most, largest = held, c.source
		}
		total += held
	}
	if total > maxHeldBytes {
		return fmt.Errorf("the Parquet file needs %d MiB for one page of each column that is read, and the limit is %d: "+
			"write it with smaller pages, or without its largest columns, such as %.64q", total>>20, maxHeldBytes>>20, largest.Path()[0])
	}
	return nil
}

// heldBytes returns the memory that a column's dictionary and largest page in a row group take, by their headers.
func heldBytes(file *parquet.File, source *parquet.Column, chunk *format.ColumnMetaData) (int64, error) {
	if chunk.Codec == format.LZO {
		return 0, errors.New("the Parquet file is compressed with LZO: write it with snappy or zstd")
	}
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset > 0 && (chunk.DictionaryPageOffset < start || start == 0) {
		start = chunk.DictionaryPageOffset
	}
	var dictionary, largest int64
	buffered := bufio.NewReaderSize(nil, 256)
	for at, end := start, start+chunk.TotalCompressedSize; at < end; {
		section := io.NewSectionReader(file, at, end-at)
		buffered.Reset(section)
		var header format.PageHeader
		if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(buffered)).Decode(&header); err != nil {
			return 0, damaged(err)
		}
		read, _ := section.Seek(0, io.SeekCurrent) // this cannot fail
		at += read - int64(buffered.Buffered()) + int64(header.CompressedPageSize)
		if header.CompressedPageSize < 0 || at > min(end, file.Size()) {
			return 0, damaged("a page overruns its column")
		}
		size, err := decodedBytes(source, &header, buffered)
		if err != nil {
			return 0, err
		}
		if header.Type == format.DictionaryPage {
			dictionary += size
		} else {
			largest = max(largest, size)
		}
	}
	return dictionary + largest, nil
}

// decodedBytes returns the size of a page in memory. An encoding can make that far more than its size unpacked.
func decodedBytes(source *parquet.Column, header *format.PageHeader, body io.Reader) (int64, error) {
	v1, v2 := &header.DataPageHeader.V, &header.DataPageHeaderV2.V
	count := int64(max(v1.NumValues, v2.NumValues, header.DictionaryPageHeader.V.NumValues))
	size := int64(max(header.UncompressedPageSize, header.CompressedPageSize))
	if size > maxPageBytes || count > maxPageValues {
		return 0, errPageTooLarge
	}
	const indexBytes = 4 // of an index into the dictionary, or of the offset of a text
	var values int64
	switch max(v1.Encoding, v2.Encoding) {
	case format.Plain:
	case format.PlainDictionary, format.RLEDictionary: //nolint:staticcheck // older writers use the deprecated one
		values = count * indexBytes
	case format.DeltaByteArray:
		values = prefixedBytes(source, header, body)
	default:
		values = count * int64(source.Type().Length()) / 8 // the length of a number is in bits
	}
	if values > maxPageBytes {
		return 0, errPageTooLarge
	}
	if source.Type().Kind() == parquet.ByteArray {
		values += count * indexBytes
	}
	levels := min(source.MaxRepetitionLevel(), 1) + min(source.MaxDefinitionLevel(), 1)
	return size + values + count*int64(levels), nil
}

// prefixedBytes measures the values of a page in which each shares a prefix with the one before it.
// Only the page itself tells their lengths. A damaged page panics, as it would when it is read.
func prefixedBytes(source *parquet.Column, header *format.PageHeader, body io.Reader) int64 {
	data := make([]byte, header.CompressedPageSize)
	if _, err := io.ReadFull(body, data); err != nil {
		panic(err)
	}
	v2 := &header.DataPageHeaderV2.V
	levelBytes := v2.RepetitionLevelsByteLength + v2.DefinitionLevelsByteLength // version 2 leaves these unpacked
	data = data[levelBytes:]
	if !v2.IsCompressed.Valid || v2.IsCompressed.V {
		var err error
		data, err = source.Compression().Decode(make([]byte, header.UncompressedPageSize-levelBytes), data)
		if err != nil {
			panic(err)
		}
	}
	for _, most := range []int{source.MaxRepetitionLevel(), source.MaxDefinitionLevel()} {
		if most > 0 && header.Type == format.DataPage { // version 1 has each kind of levels after its length
			data = data[4+binary.LittleEndian.Uint32(data):]
		}
	}
	return int64(parquet.DeltaByteArray.EstimateDecodeByteArraySize(data))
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
