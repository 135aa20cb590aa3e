package serve

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"unicode/utf8"
)

// bodyOverhead is how many bytes of memory each byte of a query's body takes: in
// the buffer, in the decoder, as values, and echoed in the answer.
const bodyOverhead = 8

const byteOrderMark = "\ufeff"

// decode reads a query's JSON body into the struct that target points to.
func (x *exchange) decode(target any) error {
	if x.request.URL.RawQuery != "" {
		return badRequest("this route takes its fields in the JSON body: move them there from the URL")
	}
	encoding := x.request.Header.Get("Content-Encoding")
	if encoding != "" && encoding != "identity" {
		return statusErrorf(http.StatusUnsupportedMediaType,
			"the body of a query cannot be compressed: send plain JSON")
	}
	body, err := x.readQueryBody()
	if err != nil {
		return err
	}
	if !utf8.Valid(body) { // the decoder would replace the bytes, and so change an id
		return badRequest("the body is not UTF-8: send JSON in UTF-8")
	}
	decoder := strictDecoder(bytes.TrimPrefix(body, []byte(byteOrderMark)))
	if err := decoder.Decode(target); err != nil {
		return describeJSONError(err, "the body")
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return badRequest("the body goes on after its JSON object: send one object")
	}
	return nil
}

// readQueryBody reserves memory as the bytes arrive, so that a client cannot
// take it all by announcing large bodies.
func (x *exchange) readQueryBody() ([]byte, error) {
	var body bytes.Buffer
	for x.request.ContentLength <= maxQueryBytes && body.Len() <= maxQueryBytes {
		n, err := io.CopyN(&body, x, paceBytes)
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return nil, err
		}
		if err := x.reserve(int(n) * bodyOverhead); err != nil {
			return nil, err
		}
		if ended && body.Len() <= maxQueryBytes {
			return body.Bytes(), nil
		}
	}
	return nil, tooLarge("the body is larger than %d MiB: split the query", maxQueryBytes>>20)
}

// strictDecoder refuses unknown fields, so that a mistyped filter does not pass silently.
func strictDecoder(data []byte) *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder
}

// describeJSONError puts a decoder's error in the API's terms, in place of Go's. name says what was being read.
func describeJSONError(err error, name string) error {
	if hasStatus(err) {
		return err
	}
	if errors.Is(err, io.EOF) {
		return badRequest("the body is empty: send a JSON object")
	}
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if ok {
		field := cmp.Or(mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:], name)
		return badRequest("%s holds a JSON %.64s where %s belongs", field, mismatch.Value, describeType(mismatch.Type))
	}
	cause := strings.TrimPrefix(err.Error(), "json: ")
	return badRequest("cannot read the body (%.200s): send a JSON object as /openapi.yaml describes", cause)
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
