// Package framing finds the id of the schema that wrote a Kafka message, and names the framings that
// fancl does not read. It looks only at the message's bytes and headers.
//
// Confluent's serializers put a zero byte and an id of four bytes before the record. They can instead put
// the id, or a GUID, in a header. [Join] moves that before the record too, so that the rest of
// fancl takes a key or a value as one run of bytes. It marks the result with an id that no registry gives.
package framing

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	idBytes   = 5  // a zero, and a big-endian id
	guidBytes = 17 // a one, and a GUID

	confluentMark = "\x00\xff\xff\xff\xff" // the value of Confluent's header follows, and then the record
	apicurioMark  = "\x00\xff\xff\xff\xfe"
)

// The errors of the framings that are not read.
var (
	errApicurio = errors.New("the message is in Apicurio's own framing, with a schema's id of 8 bytes or in a header: " +
		"have the producer use Confluent's, with apicurio.registry.as-confluent=true and apicurio.registry.headers.enabled=false")
	errGlue = errors.New("the message is in the framing of AWS Glue Schema Registry, which fancl does not read: " +
		"have the producer send JSON, or use Confluent's serializers and set schema_registry")
	errHeader = errors.New("the message's header __value_schema_id or __key_schema_id holds neither an id nor a GUID")
)

// ID names a schema by its number, or by its GUID.
type ID struct {
	Number int32
	GUID   [16]byte
}

// IsGUID reports whether the schema is named by its GUID.
func (id ID) IsGUID() bool { return id.GUID != [16]byte{} }

// String returns the id as it stands in a registry's URL.
func (id ID) String() string {
	if g := id.GUID; id.IsGUID() {
		return fmt.Sprintf("%x-%x-%x-%x-%x", g[:4], g[4:6], g[6:8], g[8:10], g[10:])
	}
	return fmt.Sprint(id.Number)
}

// Split returns the id before a record, and the record. For Protobuf, that starts with its message indexes.
func Split(message []byte) (id ID, record []byte, err error) {
	if bytes.HasPrefix(message, []byte(apicurioMark)) {
		return id, nil, errApicurio
	}
	message, inHeader := bytes.CutPrefix(message, []byte(confluentMark))
	switch {
	case len(message) >= idBytes && message[0] == 0:
		return ID{Number: int32(binary.BigEndian.Uint32(message[1:]))}, message[idBytes:], nil
	case len(message) >= guidBytes && message[0] == 1 && inHeader:
		return ID{GUID: [16]byte(message[1:])}, message[guidBytes:], nil
	}
	return id, nil, errHeader
}

// Foreign returns an error that names a message's framing, if that is known and is not read.
func Foreign(message []byte) error {
	const glueBytes, glueVersion, glueZlib = 18, 3, 5 // a version, a codec and a UUID
	const apicurioBytes = 9                           // a zero and an id, of which the first half is zero in practice
	switch {
	case len(message) >= glueBytes && message[0] == glueVersion && (message[1] == 0 || message[1] == glueZlib):
		return errGlue
	case len(message) >= apicurioBytes && string(message[:idBytes]) == "\x00\x00\x00\x00\x00",
		bytes.HasPrefix(message, []byte(apicurioMark)):
		return errApicurio
	}
	return nil
}

// schemaHeaders are the headers that hold a schema's id.
var schemaHeaders = map[string]struct {
	ofKey bool
	mark  string
}{
	"__key_schema_id":          {ofKey: true, mark: confluentMark},
	"__value_schema_id":        {mark: confluentMark},
	"apicurio.key.globalId":    {ofKey: true, mark: apicurioMark},
	"apicurio.key.contentId":   {ofKey: true, mark: apicurioMark},
	"apicurio.value.globalId":  {mark: apicurioMark},
	"apicurio.value.contentId": {mark: apicurioMark},
}

// Header is a header of a Kafka message.
type Header = struct {
	Key   string
	Value []byte
}

// Join returns a message's key or value with the schema's id from its headers before it, if they hold one.
// A null stays null, and JSON stays as it is, because it needs no schema.
func Join[H ~Header](headers []H, data []byte, isKey bool) []byte {
	for i := len(headers) - 1; i >= 0 && data != nil; i-- { // the last one counts, as for Confluent's deserializers
		header := Header(headers[i])
		known, ok := schemaHeaders[header.Key]
		if !ok || known.ofKey != isKey || header.Value == nil {
			continue
		}
		if bytes.HasPrefix(data, []byte("{")) && json.Valid(data) {
			break
		}
		return slices.Concat([]byte(known.mark), header.Value, data)
	}
	return data
}

// CopyIDs returns copies of the headers that hold a schema's id, without which a copy of their message cannot be read.
// It returns one of each name, and none too long to be an id.
func CopyIDs[H ~Header](headers []H) (copies []H) {
	const longestID = 128 // with Protobuf's message indexes
	seen := map[string]bool{}
	for _, h := range slices.Backward(headers) {
		header := Header(h)
		if _, known := schemaHeaders[header.Key]; known && !seen[header.Key] && len(header.Value) <= longestID {
			seen[header.Key] = true
			copies = append(copies, H{Key: strings.Clone(header.Key), Value: bytes.Clone(header.Value)})
		}
	}
	return copies
}
