package ingest

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func BenchmarkParseJSON(b *testing.B) {
	random, messages := rand.New(rand.NewPCG(1, 2)), make([][]byte, 8192)
	for i := range messages {
		messages[i] = fmt.Appendf(nil, `{"user":"%d","item":"%d","rating":%d,"timestamp":%d}`, random.IntN(70_000), random.IntN(10_700), 1+random.IntN(5), 1_700_000_000_000+i)
	}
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
