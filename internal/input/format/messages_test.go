package format

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"fancl/ingest"
	"fancl/internal/input/format/registry"
	"fancl/internal/input/survey"
)

func TestAnIDThatProtobufLeavesUnsetGivesWayToTheAnonymousOne(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(map[string]string{
			"schemaType": "PROTOBUF",
			"schema":     `syntax = "proto3"; message Click { int64 user_id = 1; string anonymous_id = 2; int64 item_id = 3; }`,
		})
	}))
	defer server.Close()
	schemas, err := registry.New(registry.Options{URL: server.URL})
	must(t, err)
	const user, visitor, item = "\x08\x07", "\x12\x01v", "\x18\x01"
	for _, fields := range []map[string]string{nil, {"user": "user_id|anonymous_id"}} {
		report := survey.New(true)
		parser, err := ingest.NewParser(ingest.Options{Implicit: true, Fields: fields, NewDecoder: schemas.NewDecoder, Survey: report})
		must(t, err)
		for _, c := range []struct {
			record, want string
			warned       bool
		}{
			{record: visitor + item, want: "v"},
			{record: user + visitor + item, want: "7"},
			{record: visitor + item, want: "v"},
			{record: user + item, want: "7"},
			{record: item, want: "0", warned: true},
		} {
			var b ingest.Batch
			must(t, parser.ParseMessage(t.Context(), &b, &ingest.Message{Value: []byte("\x00\x00\x00\x00\x01\x00" + c.record)}))
			warnings := fmt.Sprint(report.Reading().Warnings)
			if got := string(b.Events[0].User); got != c.want || strings.Contains(warnings, `do not set "user_id"`) != c.warned {
				t.Errorf("%q with the fields %v: the user is %s, and the warnings are %s", c.record, fields, got, warnings)
			}
		}
	}
}
