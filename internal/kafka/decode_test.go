package kafka

import (
	"fmt"
	"testing"
)

// BenchmarkDecode reads one fetch of uncompressed events.
func BenchmarkDecode(b *testing.B) {
	const records = 10_000
	messages := make([]Message, records)
	for i := range messages {
		messages[i].Key = fmt.Append(nil, i)
		messages[i].Value = fmt.Appendf(nil, `{"user":"%d","item":"1234","rating":4,"timestamp":1700000000000}`, i)
	}
	client := newClient(b, Options{Brokers: startCluster(b).ListenAddrs()})
	_, err := client.Produce(b.Context(), "t", messages)
	must(b, err)
	slice := fetchFromStart(b, client)

	var decoder Decoder
	visited := 0
	count := scanVisitor(func(*Record) { visited++ })
	for b.Loop() {
		must(b, decoder.Decode(&slice, count))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(visited), "ns/record")
}
