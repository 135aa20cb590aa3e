package serve

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"unicode/utf8"

	"fancl/internal/api"
)

// bodyOverhead is the memory that a byte of a query's body comes to hold: in
// the buffer, in the decoder, as values, and echoed in the answer.
const bodyOverhead = 8

// decode reads a query's JSON body into the struct that target points to.
func (c *call) decode(target any) error {
	if c.request.URL.RawQuery != "" {
		return badRequest("this route takes its fields in the JSON body: move them there from the URL")
	}
	if encoding := c.request.Header.Get("Content-Encoding"); encoding != "" && encoding != "identity" {
		return api.Errorf(http.StatusUnsupportedMediaType, "the body of a query cannot be compressed: send plain JSON")
	}
	body, err := c.readQueryBody()
	if err != nil {
		return err
	}
	if !utf8.Valid(body) { // the decoder would replace the bytes, and so change an id
		return badRequest("the body is not UTF-8: send JSON in UTF-8")
	}
	decoder := strictDecoder(bytes.TrimPrefix(body, []byte("\ufeff")))
	if err := decoder.Decode(target); err != nil {
		return describeJSONError(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return badRequest("the body goes on after its JSON object: send one object")
	}
	return nil
}

// readQueryBody reserves memory as the bytes arrive, so that a client cannot
// take it all by announcing large bodies.
func (c *call) readQueryBody() ([]byte, error) {
	var body bytes.Buffer
	for c.request.ContentLength <= maxQueryBytes && body.Len() <= maxQueryBytes {
		n, err := io.CopyN(&body, c, paceBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		if err := c.reserve(int(n) * bodyOverhead); err != nil {
			return nil, err
		}
		if err != nil && body.Len() <= maxQueryBytes {
			return body.Bytes(), nil
		}
	}
	return nil, tooLarge("the body is larger than %d MiB: split the query", maxQueryBytes>>20)
}

func strictDecoder(data []byte) *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder
}

func describeJSONError(err error) error {
	var refusal *api.Error
	var mismatch *json.UnmarshalTypeError
	switch {
	case errors.As(err, &refusal):
		return err
	case errors.Is(err, io.EOF):
		return badRequest("the body is empty: send a JSON object")
	case errors.As(err, &mismatch):
		field := mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:]
		if field == "" {
			field = "the body"
		}
		return badRequest("%s holds a JSON %.64s where %s belongs", field, mismatch.Value, describeType(mismatch.Type))
	}
	return badRequest("cannot read the body (%.200s): send a JSON object as /openapi.yaml describes", strings.TrimPrefix(err.Error(), "json: "))
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct:
		return "an object"
	case reflect.Slice:
		return "an array"
	case reflect.String:
		return "text"
	case reflect.Bool:
		return "true or false"
	case reflect.Int:
		return "a whole number"
	}
	return "a number"
}

// jsonID is an id in a body. A JSON number stands for its digits.
type jsonID string

func (id *jsonID) UnmarshalJSON(data []byte) error {
	if data[0] == '-' || '0' <= data[0] && data[0] <= '9' {
		*id = jsonID(data)
		return nil
	}
	return json.Unmarshal(data, (*string)(id))
}

// bounded is a JSON array that is refused as soon as it is too long. Decoding
// first and counting after would turn a body of "[{},{},…" into a far larger slice.
type bounded[T any] []T

func (b *bounded[T]) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		return json.Unmarshal(data, (*[]T)(b)) // null, or a type error
	}
	decoder := strictDecoder(data)
	if _, err := decoder.Token(); err != nil {
		return err
	}
	*b = bounded[T]{}
	for decoder.More() {
		if len(*b) == maxListLength {
			return tooLarge("an array in the body has more than %d entries: split the query", maxListLength)
		}
		var element T
		if err := decoder.Decode(&element); err != nil {
			return err
		}
		*b = append(*b, element)
	}
	return nil
}

// texts keeps nil apart from empty: no candidates given is not an empty list of them.
func texts(ids bounded[jsonID]) []string {
	if ids == nil {
		return nil
	}
	result := make([]string, len(ids))
	for i, id := range ids {
		result[i] = string(id)
	}
	return result
}
