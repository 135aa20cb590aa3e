package consumer

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/input/document"
	"fancl/internal/input/format/framing"
	"fancl/internal/kafka"
)

// flakyRegistry cannot be reached until it is up, and then knows no schema.
type flakyRegistry struct{ up atomic.Bool }

func (r *flakyRegistry) Decode(context.Context, *document.Document, []byte) error {
	if !r.up.Load() {
		return fmt.Errorf("the registry is down: %w", document.ErrUnavailable)
	}
	return fmt.Errorf("no such schema")
}

func (r *flakyRegistry) DecodeKey(ctx context.Context, d *document.Document, key []byte) error {
	return r.Decode(ctx, d, key)
}

func TestTheOffsetStaysWhileAMessageCannotBeDecoded(t *testing.T) {
	f := newFixture(t, 2)
	must(t, f.cluster.MoveTopicPartition(topic, 1, 0))
	f.produce(0, "ann,a,1", "\x00\x00\x00\x00\x01framed", "ann,b,1")
	registry := new(flakyRegistry)
	options := Options{StopOnGap: true}
	options.Events.NewDecoder = func() document.Decoder { return registry }
	f.start(options)
	f.waitError("waiting at offset 1: the registry is down")
	f.produce(1, "bob,a,1")
	status := f.waitStatus("partition 1 is read", func(s *api.Kafka) bool { return s.Partitions[1].Offset == 1 })
	if stats := f.store.Stats(); status.Partitions[0].Offset != 1 || stats.Ratings != 2 || stats.Rejected != 0 {
		t.Errorf("with the registry down: %+v, %+v", status, stats)
	}

	// The place inside the batch outlasts a restart and an election.
	f.stop()
	must(t, f.cluster.MoveTopicPartition(topic, 0, 2))
	f.produce(0, "ann,c,1")
	f.start(options)
	registry.up.Store(true)
	f.waitRatings(4)
	if stats := f.store.Stats(); stats.Events != 4 || stats.Rejected != 1 {
		t.Errorf("with the registry up: %+v", stats)
	}
}

// idDecoder rejects each message with the id of its schema.
type idDecoder struct{ document.Decoder }

func (idDecoder) Decode(_ context.Context, _ *document.Document, message []byte) error {
	id, record, err := framing.Split(message)
	return fmt.Errorf("schema %v, record %q, error %v", id, record, err != nil)
}

func TestASchemasIDInAHeaderReachesTheDecoderAndTheDeadLetter(t *testing.T) {
	const name, id = "__value_schema_id", "\x00\x00\x00\x00\x07"
	f := newFixture(t, 1)
	f.produceRecords(
		&kgo.Record{Value: []byte("\x00\x02\x0610"), Headers: []kgo.RecordHeader{{Key: name, Value: []byte(id)}}},
		&kgo.Record{Value: []byte("ann,a,1"), Headers: []kgo.RecordHeader{{Key: "trace", Value: []byte("1")}}},
	)
	options := Options{DeadLetter: "dead"}
	options.Events.NewDecoder = func() document.Decoder { return idDecoder{} }
	f.start(options)
	f.waitRatings(1)
	letter := f.read("dead", 1)[0]
	const reason = `schema 7, record "\x00\x02\x0610", error false`
	if header(letter, "fancl-reason") != reason || header(letter, name) != id || string(letter.Value) != "\x00\x02\x0610" {
		t.Errorf("the dead letter is %q, with the headers %q", letter.Value, letter.Headers)
	}
}

func TestTombstonesAreCountedOnce(t *testing.T) {
	f := newFixture(t, 1)
	f.produceRecords(&kgo.Record{Key: []byte("a")}, kgo.StringRecord("ann,a,1"), &kgo.Record{Key: []byte("b")})
	for range 2 {
		f.start(Options{})
		if status := f.waitRatings(1); status.Tombstones != 2 {
			t.Errorf("%d tombstones, want 2", status.Tombstones)
		}
		f.stop()
	}
}

func TestATopicOfItemsHasOffsetsOfItsOwn(t *testing.T) {
	f := newFixture(t, 1)
	f.produce(0, lines("ann", 5)...)
	f.start(Options{})
	f.waitRatings(5)

	for _, name := range []string{"catalogue", "new-catalogue"} {
		must(t, f.cluster.CreateTopic(name, 1, nil))
		f.produceRecords(
			&kgo.Record{Topic: name, Value: []byte("{bad")},
			&kgo.Record{Topic: name, Value: fmt.Appendf(nil, `{"item":"i1","title":%q}`, name)},
		)
		f.start(Options{Topic: name, StopOnGap: true, Events: ingest.Options{Items: true}})
		f.waitStatus("it has caught up", func(s *api.Kafka) bool { return s.CaughtUp })
		f.stop()
		if got := f.store.Description(f.store.Item("i1").Number); got == nil || got.Title != name {
			t.Errorf("topic %s describes the item as %+v", name, got)
		}
		if events, items := f.store.Source(), f.store.ItemsSource(); events.Offsets[0] != 5 || items.Offsets[0] != 2 {
			t.Errorf("the store has read %+v and %+v", events, items)
		}
	}
	rejects, _, err := f.store.Rejects(1)
	must(t, err)
	if len(rejects) != 1 || !strings.Contains(rejects[0].Reason, "topic of items") {
		t.Errorf("rejects: %+v", rejects)
	}
}

func TestPeek(t *testing.T) {
	f := newFixture(t, 2)
	f.produce(0, lines("ann", 3)...)
	f.produce(1, lines("bob", 3)...)
	client, err := kafka.New(f.dial)
	must(t, err)
	defer client.Close()
	for limit, want := range map[int]int{2: 2, 4: 4, 100: 6} {
		peeked, err := Peek(t.Context(), client, topic, limit)
		if err != nil || len(peeked) != want || !strings.HasSuffix(string(peeked[1].Message.Value), ",i1,4") {
			t.Errorf("up to %d messages: %+v, %v", limit, peeked, err)
		}
	}
}
