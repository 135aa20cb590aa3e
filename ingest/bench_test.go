package ingest

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"fancl/store"
)

// messagesLike fills a format with a user, an item, a rating and a time.
func messagesLike(format string) [][]byte {
	random := rand.New(rand.NewPCG(1, 2))
	messages := make([][]byte, 8192)
	for i := range messages {
		messages[i] = fmt.Appendf(nil, format, random.IntN(70_000), random.IntN(10_700), 1+random.IntN(5), 1_700_000_000_000+i)
	}
	return messages
}

func benchmarkMessages(b *testing.B, format string) {
	messages := messagesLike(format)
	parser, err := NewParser(Options{})
	if err != nil {
		b.Fatal(err)
	}
	var batch Batch
	for b.Loop() {
		batch.Reset()
		for _, message := range messages {
			if fault := parser.Parse(&batch, message, 0); fault != nil {
				b.Fatal(fault)
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(messages)), "ns/event")
}

const usualJSON = `{"user":"%d","item":"%d","rating":%d,"timestamp":%d}`

func BenchmarkParseJSON(b *testing.B) { benchmarkMessages(b, usualJSON) }

func BenchmarkListRating(b *testing.B) {
	values := messagesLike(usualJSON)
	parser, err := NewParser(Options{})
	if err != nil {
		b.Fatal(err)
	}
	if fault := parser.Parse(&Batch{}, values[0], 0); fault != nil {
		b.Fatal(fault)
	}
	var list store.EventList
	var message Message
	for b.Loop() {
		list.Reset()
		for _, message.Value = range values {
			if !parser.ListRating(&list, &message) {
				b.Fatalf("%s was not listed", message.Value)
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(values)), "ns/event")
}

func BenchmarkParseLine(b *testing.B) { benchmarkMessages(b, "%d,%d,%d,%d") }

func BenchmarkParseEnvelope(b *testing.B) {
	benchmarkMessages(b, `{"before":null,"after":{"user_id":%d,"item_id":%d,"rating":%d},`+
		`"source":{"db":"shop","table":"ratings"},"op":"c","ts_ms":%d}`)
}

func BenchmarkReadCSV(b *testing.B) {
	lines := messagesLike("%d,%d,%d,%d\n")
	const copies = 64
	file := bytes.Repeat(bytes.Join(lines, nil), copies)
	var rows Rows
	for b.Loop() {
		r, err := NewReader(bytes.NewReader(file), Options{}, 0)
		for err == nil {
			err = r.Read(&rows, 0)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*copies*len(lines)), "ns/event")
}
