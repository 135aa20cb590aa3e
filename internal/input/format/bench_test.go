package format

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/twmb/avro"
	"github.com/twmb/avro/ocf"
	"google.golang.org/protobuf/encoding/protowire"

	"fancl/ingest"
	"fancl/internal/input/format/registry"
)

type rating struct {
	User      string    `avro:"user" parquet:"user,dict"`
	Item      string    `avro:"item" parquet:"item,dict"`
	Rating    float32   `avro:"rating" parquet:"rating,dict"`
	Timestamp time.Time `avro:"timestamp" parquet:"timestamp,timestamp(millisecond)"`
}

const (
	avroSchema = `{"type":"record","name":"Rating","fields":[{"name":"user","type":"string"},
		{"name":"item","type":"string"},{"name":"rating","type":"float"},
		{"name":"timestamp","type":{"type":"long","logicalType":"timestamp-millis"}}]}`
	protobufSchema = `syntax = "proto3";
		message Rating { string user = 1; string item = 2; float rating = 3; int64 timestamp = 4; }`
)

func randomRatings(count int) []rating {
	random := rand.New(rand.NewPCG(1, 2))
	ratings := make([]rating, count)
	for i := range ratings {
		ratings[i] = rating{
			User:      fmt.Sprint(random.IntN(70_000)),
			Item:      fmt.Sprint(random.IntN(10_700)),
			Rating:    float32(1 + random.IntN(5)),
			Timestamp: time.UnixMilli(1_700_000_000_000 + int64(i)),
		}
	}
	return ratings
}

func (r rating) json() []byte {
	return fmt.Appendf(nil, `{"user":%q,"item":%q,"rating":%g,"timestamp":%d}`,
		r.User, r.Item, r.Rating, r.Timestamp.UnixMilli())
}

func (r rating) protobuf() []byte {
	b := protowire.AppendString([]byte{0, 0, 0, 0, 2, 0, 0x0a}, r.User)
	b = protowire.AppendString(append(b, 0x12), r.Item)
	b = binary.LittleEndian.AppendUint32(append(b, 0x1d), math.Float32bits(r.Rating))
	return protowire.AppendVarint(append(b, 0x20), uint64(r.Timestamp.UnixMilli()))
}

func reportRate(b *testing.B, events int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*events), "ns/event")
}

// BenchmarkMessages times the same events from their bytes to a batch, with no broker and no store.
func BenchmarkMessages(b *testing.B) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := map[string]string{"schema": avroSchema}
		if strings.HasSuffix(r.URL.Path, "/2") {
			answer = map[string]string{"schema": protobufSchema, "schemaType": "PROTOBUF"}
		}
		_ = json.NewEncoder(w).Encode(answer)
	}))
	defer server.Close()
	schemas, err := registry.New(registry.Options{URL: server.URL})
	must(b, err)
	schema := avro.MustParse(avroSchema)
	encodeAvro := func(r rating) []byte {
		message, err := schema.AppendEncode([]byte{0, 0, 0, 0, 1}, &r)
		must(b, err)
		return message
	}
	run := func(name string, encode func(rating) []byte) {
		b.Run(name, func(b *testing.B) {
			var messages []ingest.Message
			for _, r := range randomRatings(8192) {
				messages = append(messages, ingest.Message{Value: encode(r)})
			}
			parser, err := ingest.NewParser(ingest.Options{NewDecoder: schemas.NewDecoder})
			must(b, err)
			var batch ingest.Batch
			for ctx := b.Context(); b.Loop(); batch.Reset() {
				for i := range messages {
					if err := parser.ParseMessage(ctx, &batch, &messages[i]); err != nil {
						b.Fatal(err)
					}
				}
			}
			reportRate(b, len(messages))
		})
	}
	run("JSON", rating.json)
	run("Avro", encodeAvro)
	run("Protobuf", rating.protobuf)
}

// BenchmarkFiles times the same events from a file to batches.
func BenchmarkFiles(b *testing.B) {
	ratings := randomRatings(500_000)
	var csv, lines, container strings.Builder
	csv.WriteString("user,item,rating,timestamp\n")
	writer, err := ocf.NewWriter(&container, avro.MustParse(avroSchema), ocf.WithCodec(ocf.SnappyCodec()))
	must(b, err)
	for _, r := range ratings {
		fmt.Fprintf(&csv, "%s,%s,%g,%d\n", r.User, r.Item, r.Rating, r.Timestamp.UnixMilli())
		fmt.Fprintf(&lines, "%s\n", r.json())
		must(b, writer.Encode(&r))
	}
	must(b, writer.Close())
	run := func(name, content string) {
		b.Run(name, func(b *testing.B) {
			path := fileOf(b, content)
			for b.Loop() {
				must(b, Read(path, Options{}, discardRows))
			}
			reportRate(b, len(ratings))
		})
	}
	run("CSV", csv.String())
	run("Parquet", parquetOf(b, ratings, parquet.Compression(&parquet.Snappy)))
	run("JSON", lines.String())
	run("Avro", container.String())
}

// discardRows reads in runs as short as those of fancl eval.
func discardRows(part Part) error {
	rows := ingest.Rows{Most: 2048}
	for {
		err := part.Read(&rows, ingest.NoTime)
		switch {
		case len(rows.Rejected) > 0:
			return rows.Rejected[0].Fault
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
	}
}
