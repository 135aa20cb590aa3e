package kafka

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

// fetched returns a broker's slice of 20 records in each codec, written by franz-go.
func fetched(t testing.TB) Slice {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "t"))
	check(err)
	defer cluster.Close()
	for n, codec := range []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		producer, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("t"), kgo.ProducerBatchCompression(codec), kgo.ManualFlushing())
		check(err)
		for i := range 20 {
			producer.Produce(t.Context(), kgo.StringRecord(fmt.Sprint("a record that compresses well: ", 20*n+i)), nil)
		}
		check(producer.Flush(t.Context()))
		producer.Close()
	}
	client, err := New(Options{Brokers: cluster.ListenAddrs()})
	check(err)
	defer client.Close()
	layout, err := client.Describe(t.Context(), "t")
	check(err)
	var response Response
	check(client.NewFetcher("t", layout.Leaders[0], []Cursor{{}}).Fetch(t.Context(), &response))
	return response.Slices[0]
}

type notes struct {
	offsets []int64
	values  []string
	damaged []Span
}

func (n *notes) Record(r *Record) {
	n.offsets, n.values = append(n.offsets, r.Offset), append(n.values, string(r.Value))
}

func (n *notes) BatchEnd(_ int32, span Span, damage error) error {
	if damage != nil {
		n.damaged = append(n.damaged, span)
	}
	return nil
}

func decode(s Slice) (n notes) {
	_ = new(Decoder).Decode(&s, &n) // notes returns no error
	return n
}

func TestDecodingSkipsOnlyWhatItMust(t *testing.T) {
	s := fetched(t)
	var codecs []byte
	for b := range s.each {
		codecs = append(codecs, b.attributes()&codecBits)
	}
	if n := decode(s); !slices.Equal(codecs, []byte{0, 1, 2, 3, 4}) || len(n.values) != 100 || !strings.HasSuffix(n.values[77], ": 77") || s.Next != 100 {
		t.Fatalf("codecs %v give %+v", codecs, n)
	}
	late, cut, flipped := s, s, s
	late.From, cut.batches, flipped.batches = 33, s.batches[:len(s.batches)-1], slices.Clone(s.batches)
	flipped.batches[100] ^= 1
	if n := decode(late); len(n.offsets) != 67 || n.offsets[0] != 33 {
		t.Errorf("from the middle of a batch: %v", n.offsets)
	}
	if n := decode(cut); len(n.offsets) != 80 || n.damaged != nil {
		t.Errorf("with the last batch cut short: %+v", n)
	}
	if n := decode(flipped); len(n.offsets) != 80 || !slices.Equal(n.damaged, []Span{{0, 20}}) {
		t.Errorf("with the first batch damaged: %+v", n)
	}
}

// The checksums are put right, so that the fuzzer reaches what lies behind them.
func FuzzFetch(f *testing.F) {
	whole := fetched(f)
	for b := range whole.each {
		f.Add(b.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = (&Response{frame: data}).parse("t", 11)
		s := Slice{From: 3, End: 100, batches: slices.Clone(data), aborted: []transaction{{1, 10}}}
		for b := range s.each {
			if b.modern() {
				binary.BigEndian.PutUint32(b.data[atChecksum:], crc32.Checksum(b.data[atAttributes:], castagnoli))
			}
		}
		last := s.From - 1
		for _, offset := range decode(s).offsets {
			if offset <= last || offset >= s.End {
				t.Fatalf("offset %d after %d", offset, last)
			}
			last = offset
		}
	})
}
