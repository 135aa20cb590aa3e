package kafka

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestARecordIsReadAsKmsgReadsIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	texts := [][]byte{nil, {}, []byte("a"), []byte(CanonicalHeader), make([]byte, 200)}
	text := func() []byte { return texts[random.IntN(len(texts))] }
	outcomes := map[bool]int{}
	for range 20_000 {
		wire := kmsg.Record{TimestampDelta64: random.Int64()>>random.IntN(64) - 5, OffsetDelta: random.Int32() >> random.IntN(32)}
		wire.Key, wire.Value = text(), text()
		for range random.IntN(3) {
			wire.Headers = append(wire.Headers, kmsg.Header{Key: string(text()), Value: text()})
		}
		data := wire.AppendTo(nil)[1:] // without its length, which is still 0
		switch random.IntN(3) {
		case 0:
			data = data[:random.IntN(len(data))]
		case 1:
			data[random.IntN(len(data))] = byte(random.Uint32())
		}
		body := kbin.AppendVarintBytes(nil, data)

		var got Record
		rest, err := new(Decoder).readRecord(&got, &kmsg.RecordBatch{}, append(body, "next"...))
		valid := wire.ReadFrom(body) == nil
		outcomes[valid]++
		if valid != (err == nil) {
			t.Fatalf("%x: got the error %v, and kmsg finds it valid: %t", body, err, valid)
		}
		want := Record{Offset: int64(wire.OffsetDelta), Millis: wire.TimestampDelta64, Key: wire.Key, Value: wire.Value}
		for _, header := range wire.Headers {
			want.Headers = append(want.Headers, Header(header))
			want.Canonical = want.Canonical || header.Key == CanonicalHeader
		}
		if valid && (!reflect.DeepEqual(got, want) || string(rest) != "next") {
			t.Fatalf("%x: got %+v before %q, want %+v", body, got, rest, want)
		}
	}
	if min(outcomes[true], outcomes[false]) < 5000 {
		t.Errorf("too few records are valid, or too few are not: %v", outcomes)
	}
}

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
