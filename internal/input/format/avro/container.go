package avro

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/twmb/avro/ocf"

	"fancl/internal/input/document"
)

// Magic starts every container file.
const Magic = "Obj\x01"

// maxBlockBytes bounds a block, packed or unpacked. Writers make them of about 64 KiB.
const maxBlockBytes = 64 << 20

var errDamaged = errors.New("the Avro file is cut short or damaged: copy it again")

// Container streams the records of an object container file, a block at a time.
// The library's reader gives only decoded values, and this needs a record's bytes.
type Container struct {
	source *bufio.Reader
	schema *Schema
	codec  string
	marker [16]byte // ends the header and each block

	packed bytes.Buffer
	block  []byte // what is unread of the current one
	left   int64  // records in block
}

// OpenContainer reads the file's header.
func OpenContainer(source io.Reader) (*Container, error) {
	c := &Container{source: bufio.NewReader(source)}
	metadata, err := c.readHeader()
	if err != nil {
		return nil, err
	}
	c.codec = metadata["avro.codec"]
	c.schema, err = Parse(metadata["avro.schema"])
	if err != nil {
		return nil, fmt.Errorf("the Avro file's schema is not valid: %w", err)
	}
	return c, nil
}

// readHeader reads the magic, a map of metadata and the marker.
func (c *Container) readHeader() (map[string]string, error) {
	if _, err := c.source.Discard(len(Magic)); err != nil {
		return nil, damaged(err)
	}
	metadata := map[string]string{}
	for {
		count, err := binary.ReadVarint(c.source)
		if count < 0 && err == nil {
			count = -count
			_, err = binary.ReadVarint(c.source) // their size
		}
		if err != nil {
			return nil, damaged(err)
		}
		if count == 0 {
			_, err := io.ReadFull(c.source, c.marker[:])
			return metadata, damaged(err)
		}
		for range count {
			if err := c.readEntry(metadata); err != nil {
				return nil, err
			}
		}
	}
}

func (c *Container) readEntry(metadata map[string]string) error {
	if err := c.readBytes(); err != nil {
		return err
	}
	key := c.packed.String()
	if err := c.readBytes(); err != nil {
		return err
	}
	if key == "avro.schema" || key == "avro.codec" {
		metadata[key] = c.packed.String()
	}
	return nil
}

// readBytes reads a length, and then that many bytes into c.packed.
func (c *Container) readBytes() error {
	size, err := binary.ReadVarint(c.source)
	switch {
	case err != nil:
		return damaged(err)
	case size < 0:
		return errDamaged
	case size > maxBlockBytes:
		return errBlockTooLarge
	}
	c.packed.Reset()
	_, err = io.CopyN(&c.packed, c.source, size)
	return damaged(err)
}

// damaged names an early end of the file, and passes on any other error.
func damaged(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errDamaged
	}
	return err
}

// Next adds the members of the next record. After the last it returns io.EOF.
func (c *Container) Next(out *document.Document) (err error) {
	for c.left == 0 {
		if err := c.readBlock(); err != nil {
			return err
		}
	}
	c.left--
	c.block, err = c.schema.decodeNext(out, c.block)
	return err
}

func (c *Container) readBlock() error {
	if len(c.block) > 0 {
		return errMismatch
	}
	count, err := binary.ReadVarint(c.source)
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	if err != nil {
		return damaged(err)
	}
	if err := c.readBytes(); err != nil {
		return err
	}
	var marker [16]byte
	if _, err := io.ReadFull(c.source, marker[:]); err != nil {
		return damaged(err)
	}
	c.block, err = unpack(c.codec, c.packed.Bytes())
	if err != nil {
		return err
	}
	// A record that holds anything takes a byte at least.
	if marker != c.marker || count < 0 || count > int64(len(c.block)) {
		return errDamaged
	}
	c.left = count
	return nil
}

var errBlockTooLarge = fmt.Errorf("a block of the Avro file is damaged, or unpacks to over %d MiB: "+
	"copy the file again, or write it with a smaller sync interval", maxBlockBytes>>20)

func unpack(codecName string, packed []byte) (block []byte, err error) {
	switch codecName {
	case "", "null":
		return packed, nil
	case "deflate":
		block, err = unpackWith(ocf.DeflateCodec(flate.DefaultCompression), packed)
	case "snappy":
		block, err = unpackWith(ocf.SnappyCodec(), packed)
	case "zstandard":
		block, err = unpackWith(ocf.MustZstdCodec(nil, nil), packed)
	case "bzip2":
		block, err = io.ReadAll(io.LimitReader(bzip2.NewReader(bytes.NewReader(packed)), maxBlockBytes+1))
	default:
		return nil, fmt.Errorf("the Avro file's codec is %.32q: write it with deflate, snappy, zstandard or bzip2",
			codecName)
	}
	if err != nil || len(block) > maxBlockBytes {
		return nil, errBlockTooLarge
	}
	return block, nil
}

func unpackWith(codec ocf.Codec, packed []byte) ([]byte, error) {
	defer codec.Close()
	return codec.(ocf.BoundedDecompressor).DecompressBounded(packed, maxBlockBytes)
}
