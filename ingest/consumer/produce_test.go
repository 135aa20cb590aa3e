package consumer

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/store"
)

func TestFieldsAreMappedOnce(t *testing.T) {
	f := newFixture(t, 1)
	f.produce(0, `{"follower":"ann","user":"bob","rating":1}`)
	f.start(Options{Events: ingest.Options{Fields: map[string]string{"user": "follower", "item": "user"}}})
	must(t, f.consumer.Produce(t.Context(), []store.Event{rating("ann", "cy", 1, 1000)}))
	if got := f.ratingsOf("ann"); !reflect.DeepEqual(got, map[string]float32{"bob": 1, "cy": 1}) {
		t.Errorf("ann has rated %v", got)
	}
}

func (f *fixture) ratingsOf(user string) map[string]float32 {
	ratings := f.store.Ratings(user)
	ids := f.store.ItemIDs()
	byItem := map[string]float32{}
	for i, item := range ratings.Items {
		byItem[ids[item]] = ratings.Values[i]
	}
	return byItem
}

func TestCompactionTakesNothingFromWrites(t *testing.T) {
	f := newFixture(t, 1)
	must(t, f.cluster.DeleteTopic(topic))
	must(t, f.cluster.CreateTopic(topic, 3, map[string]string{"cleanup.policy": "compact"}))
	f.start(Options{})
	events := []store.Event{
		rating("ann", "a", 5, 2000),
		rating("ann", "a", 1, 1000), // older, though written later
		rating("ann", "b", 2, 1000),
		rating("ann", "c", 3, 1000),
		{Op: store.OpDelete, User: []byte("ann"), Item: []byte("c"), Time: 1001e9},
		{Op: store.OpItem, Item: []byte("a"), Change: &store.ItemChange{Title: new("A")}, Time: 1000e9},
		{Op: store.OpItem, Item: []byte("a"), Change: &store.ItemChange{Hidden: new(true)}, Time: 1001e9},
		rating("ann", "d", 4, 1000),
	}
	for i := range events {
		must(t, f.consumer.Produce(t.Context(), events[i:i+1]))
	}
	f.stop()
	f.cluster.Compact()

	f.openStore()
	f.start(Options{})
	f.waitStatus("it has caught up", func(s *api.Kafka) bool { return s.CaughtUp })
	if stored := f.store.Stats().Events; stored != int64(len(events)) {
		t.Fatalf("a rebuilt store has %d of %d events", stored, len(events))
	}
	if got := f.ratingsOf("ann"); !reflect.DeepEqual(got, map[string]float32{"a": 5, "b": 2, "d": 4}) {
		t.Errorf("in a rebuilt store ann has rated %v", got)
	}
	partitions := map[int32]bool{}
	for _, record := range f.read(topic, len(events)) {
		if strings.HasPrefix(string(record.Key), "ann") {
			partitions[record.Partition] = true
		}
	}
	if len(partitions) != 1 {
		t.Errorf("ann's events are in the partitions %v", partitions)
	}
}

func TestAFailedWriteTellsHowManyEventsWereTaken(t *testing.T) {
	f := newFixture(t, 3)
	f.start(Options{})
	f.failAlways(1, kerr.InvalidRecord, kmsg.Produce)
	err := f.consumer.Produce(t.Context(), []store.Event{ratingIn(0, "x"), ratingIn(1, "x"), ratingIn(2, "x")})
	partial, ok := errors.AsType[*api.PartialWrite](err)
	if !ok || partial.Accepted != 2 || !errors.Is(err, api.ErrUnavailable) {
		t.Fatalf("got %#v", err)
	}
	f.waitRatings(2)
}

func TestAWriteOutlastsAnElection(t *testing.T) {
	f := newFixture(t, 1)
	f.start(Options{})
	f.waitRatings(0)
	f.cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Err: kerr.NotEnoughReplicas, Count: 2})
	must(t, f.cluster.MoveTopicPartition(topic, 0, 2))
	must(t, f.consumer.Produce(t.Context(), []store.Event{rating("ann", "x", 1, 1000)}))
	if stats := f.store.Stats(); stats.Ratings != 1 || stats.Events != 1 {
		t.Errorf("after an acknowledged write: %+v", stats)
	}
}
