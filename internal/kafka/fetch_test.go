package kafka

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// fetched returns a broker's slice of 20 records in each codec, written by franz-go.
// A flush that overlaps the producer's first metadata may split a batch, so it tries again then.
func fetched(t testing.TB) (s Slice) {
	t.Helper()
	for range 10 {
		s = writeEachCodec(t)
		if slices.Equal(codecsOf(s), []int16{0, 1, 2, 3, 4}) {
			return s
		}
	}
	t.Fatalf("the batches have the codecs %v", codecsOf(s))
	return s
}

func codecsOf(s Slice) (codecs []int16) {
	for b := range s.batches {
		codecs = append(codecs, b.header.Attributes&codecBits)
	}
	return codecs
}

func writeEachCodec(t testing.TB) Slice {
	t.Helper()
	cluster := startCluster(t)
	codecs := []kgo.CompressionCodec{
		kgo.NoCompression(),
		kgo.GzipCompression(),
		kgo.SnappyCompression(),
		kgo.Lz4Compression(),
		kgo.ZstdCompression(),
	}
	for n, codec := range codecs {
		producer, err := kgo.NewClient(
			kgo.SeedBrokers(cluster.ListenAddrs()...),
			kgo.DefaultProduceTopic("t"),
			kgo.ProducerBatchCompression(codec),
			kgo.ManualFlushing(),
		)
		must(t, err)
		for i := range 20 {
			producer.Produce(t.Context(), kgo.StringRecord(fmt.Sprint("a record that compresses well: ", 20*n+i)), nil)
		}
		must(t, producer.Flush(t.Context()))
		producer.Close()
	}
	return fetchFromStart(t, newClient(t, Options{Brokers: cluster.ListenAddrs()}))
}

// fetchFromStart returns the first slice of the topic "t".
func fetchFromStart(t testing.TB, client *Client) Slice {
	t.Helper()
	layout, err := client.Describe(t.Context(), "t")
	must(t, err)
	fetcher := client.NewFetcher(t.Context(), layout, layout.Leaders[0].Broker)
	defer fetcher.Close()
	for {
		answer, err := fetcher.Fetch(map[int32]int64{0: 0})
		if !errors.Is(err, ErrSlow) {
			must(t, err)
			return answer[0]
		}
	}
}

// notes is a Visitor that keeps what it is shown.
type notes struct {
	offsets []int64
	millis  []int64
	values  []string
	damaged [][2]int64 // each batch's First and Next
}

func (n *notes) Record(r *Record) error {
	n.offsets = append(n.offsets, r.Offset)
	n.millis = append(n.millis, r.Millis)
	n.values = append(n.values, string(r.Value))
	return nil
}

func (n *notes) BatchEnd(b Batch) error {
	if b.Damage != nil {
		n.damaged = append(n.damaged, [2]int64{b.First, b.Next})
	}
	return nil
}

func decode(s Slice) (n notes) {
	_ = new(Decoder).Decode(&s, &n) // notes returns no error
	return n
}

func TestDecodingSkipsOnlyWhatItMust(t *testing.T) {
	s := fetched(t)
	if n := decode(s); len(n.values) != 100 || !strings.HasSuffix(n.values[77], ": 77") || s.Next != 100 {
		t.Fatalf("the whole slice: %+v", n)
	}

	late := s
	late.From = 33
	if n := decode(late); len(n.offsets) != 67 || n.offsets[0] != 33 {
		t.Errorf("from the middle of a batch: %v", n.offsets)
	}

	cut := s
	cut.data = s.data[:len(s.data)-1]
	if n := decode(cut); len(n.offsets) != 80 || n.damaged != nil {
		t.Errorf("with the last batch cut short: %+v", n)
	}

	flipped := s
	flipped.data = slices.Clone(s.data)
	flipped.data[100] ^= 1
	if n := decode(flipped); len(n.offsets) != 80 || !slices.Equal(n.damaged, [][2]int64{{0, 20}}) {
		t.Errorf("with the first batch damaged: %+v", n)
	}
}

// The checksums are put right, so that the fuzzer reaches what lies behind them.
func FuzzFetch(f *testing.F) {
	whole := fetched(f)
	for b := range whole.batches {
		f.Add(b.entry.data)
	}
	f.Add(oldLog())
	f.Fuzz(func(t *testing.T, data []byte) {
		s := Slice{From: 3, End: 100, data: slices.Clone(data)}
		s.aborted = []abortedTransaction{{ProducerID: 1, FirstOffset: 10}}
		for b := range s.batches {
			entry := b.entry.data
			if b.entry.format() < batchFormat {
				binary.BigEndian.PutUint32(entry[formatAt-4:], crc32.ChecksumIEEE(entry[formatAt:]))
			} else if len(entry) >= checksummedFrom {
				sum := crc32.Checksum(entry[checksummedFrom:], castagnoli)
				binary.BigEndian.PutUint32(entry[checksummedFrom-4:], sum)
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

// The fetcher reads a backlog two answers ahead, and must drop those if its caller goes back.
func TestAFetcherFollowsItsCallerThroughABacklog(t *testing.T) {
	const count = 160
	client := newClient(t, Options{Brokers: startCluster(t).ListenAddrs()})
	messages := make([]Message, count)
	for i := range messages {
		messages[i].Value = fmt.Appendf(nil, "%-100000d", i)
	}
	_, err := client.Produce(t.Context(), "t", messages)
	must(t, err)
	layout, err := client.Describe(t.Context(), "t")
	must(t, err)
	fetcher := client.NewFetcher(t.Context(), layout, layout.Leaders[0].Broker)
	defer fetcher.Close()

	offset, answers := int64(0), 0
	for offset < count {
		answer, err := fetcher.Fetch(map[int32]int64{0: offset})
		if !errors.Is(err, ErrSlow) {
			must(t, err)
		}
		for _, s := range answer {
			for _, value := range decode(s).values {
				if value != string(messages[offset].Value) {
					t.Fatalf("offset %d has %.10q", offset, value)
				}
				offset++
			}
			answers++
			if answers == 3 {
				offset = 5
			}
		}
	}
	if answers < 8 {
		t.Errorf("the backlog took only %d answers", answers)
	}
}
