package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
)

// encoder returns the message of a rating that has a time in Unix milliseconds.
type encoder func(r rating, millis int64) []byte

// encoders are by the name of their format. The schemas 1 and 2 are in bench/harness/formats.py.
var encoders = map[string]encoder{"json": encodeJSON, "avro": encodeAvro, "protobuf": encodeProtobuf}

func encodeJSON(r rating, millis int64) []byte {
	return fmt.Appendf(nil, `{"user":"%d","item":"%d","rating":%d,"timestamp":%d}`, r.user, r.item, r.stars, millis)
}

func encodeAvro(r rating, millis int64) []byte {
	b := []byte{0, 0, 0, 0, 1}
	for _, id := range []string{strconv.Itoa(int(r.user)), strconv.Itoa(int(r.item))} {
		b = append(binary.AppendVarint(b, int64(len(id))), id...)
	}
	b = binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(r.stars)))
	return binary.AppendVarint(b, millis)
}

func encodeProtobuf(r rating, millis int64) []byte {
	b := []byte{0, 0, 0, 0, 2, 0}
	b = protowire.AppendString(protowire.AppendTag(b, 1, protowire.BytesType), strconv.Itoa(int(r.user)))
	b = protowire.AppendString(protowire.AppendTag(b, 2, protowire.BytesType), strconv.Itoa(int(r.item)))
	b = protowire.AppendFixed32(protowire.AppendTag(b, 3, protowire.Fixed32Type), math.Float32bits(float32(r.stars)))
	return protowire.AppendVarint(protowire.AppendTag(b, 4, protowire.VarintType), uint64(millis))
}
