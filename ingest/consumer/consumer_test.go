package consumer

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"fancl/internal/api"
	"fancl/store"
)

func TestEachEventCountsOnceAcrossRestartsAndElections(t *testing.T) {
	f := newFixture(t, 3)
	for round, user := range []string{"ann", "bob", "cy"} {
		f.produce(int32(round), lines(user, 10)...)
		f.start(Options{StopOnGap: true})
		f.waitRatings(int64(20*round + 10))
		f.cluster.ShufflePartitionLeaders()
		f.produce(0, lines(user+"2", 10)...)
		f.waitRatings(int64(20*round + 20))
		f.stop()
	}
	if events := f.store.Stats().Events; events != 60 {
		t.Errorf("%d events were stored, want 60", events)
	}
	if got, want := f.store.Source().Epochs[0], f.cluster.PartitionInfo(topic, 0).Epoch; got != want {
		t.Errorf("the stored epoch is %d, want %d", got, want)
	}
}

func TestAnyKnownBrokerServes(t *testing.T) {
	f := newFixture(t, 3)
	f.start(Options{})
	f.waitRatings(0)
	must(t, f.cluster.RemoveNode(0))
	for partition := range int32(3) {
		f.produce(partition, lines(string('a'+partition), 5)...)
	}
	f.waitRatings(15)
	must(t, f.consumer.Produce(t.Context(), []store.Event{ratingIn(0, "x")}))
}

func TestAFailingPartitionHoldsUpNoOther(t *testing.T) {
	f := newFixture(t, 3)
	must(t, f.cluster.MoveTopicPartition(topic, 1, 0)) // beside a sound partition
	f.produce(0, lines("ann", 5)...)
	f.produce(1, lines("bob", 5)...)
	fault := f.failAlways(1, kerr.KafkaStorageError, kmsg.Fetch, kmsg.ListOffsets)
	f.start(Options{})
	f.waitError("partition 1")

	must(t, f.consumer.Produce(t.Context(), []store.Event{ratingIn(0, "x"), ratingIn(2, "x")}))
	status := f.consumer.Status()
	if status.CaughtUp || status.Partitions[1].Error == "" || f.store.Stats().Ratings != 7 {
		t.Errorf("with partition 1 unread: %+v, %+v", status, f.store.Stats())
	}

	// A write to the failing partition waits for it.
	written := make(chan error)
	go func() { written <- f.consumer.Produce(t.Context(), []store.Event{ratingIn(1, "x")}) }()
	fault.Remove()
	must(t, <-written)
	f.waitRatings(13)
}

func TestAHungLeaderIsNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("waits until a broker counts as slow")
	}
	f := newFixture(t, 2)
	f.start(Options{})
	f.waitRatings(0)
	f.cluster.ControlKey(int16(kmsg.Fetch), func(kmsg.Request) (kmsg.Response, error, bool) {
		f.cluster.KeepControl()
		return nil, nil, f.cluster.CurrentNode() == 1 // never answered
	})
	status := f.waitError(f.cluster.ListenAddrs()[1] + ": the broker does not answer")
	if status.CaughtUp {
		t.Errorf("caught up with a hung leader: %+v", status)
	}
	must(t, f.cluster.MoveTopicPartition(topic, 1, 2))
	f.produce(1, lines("ann", 5)...)
	f.waitRatings(5)
}

// staleMetadata has one broker say that it leads partition 0 in an old epoch, as one that is cut off does.
func (f *fixture) staleMetadata(broker, epoch int32) (answers *atomic.Int64) {
	current, err := kmsg.NewPtrMetadataRequest().RequestWith(f.t.Context(), f.peer())
	must(f.t, err)
	current.Topics[0].Partitions[0].Leader = broker
	current.Topics[0].Partitions[0].LeaderEpoch = epoch
	answers = new(atomic.Int64)
	f.cluster.ControlKey(int16(kmsg.Metadata), func(request kmsg.Request) (kmsg.Response, error, bool) {
		f.cluster.KeepControl()
		if f.cluster.CurrentNode() != broker {
			return nil, nil, false
		}
		answers.Add(1)
		stale := *current
		stale.Version = request.GetVersion()
		return &stale, nil, true
	})
	return answers
}

func TestStaleMetadataIsNotBelieved(t *testing.T) {
	f := newFixture(t, 1)
	oldEpoch := f.cluster.PartitionInfo(topic, 0).Epoch
	must(t, f.cluster.MoveTopicPartition(topic, 0, 1))
	f.produce(0, lines("ann", 10)...)
	answers := f.staleMetadata(0, oldEpoch) // the only bootstrap broker

	for round, item := range []string{"x", "y"} {
		f.start(Options{StopOnGap: true})
		must(t, f.consumer.Produce(t.Context(), []store.Event{rating("bob", item, 1, 1000)}))
		if status := f.waitRatings(int64(11 + round)); status.Gaps != nil {
			t.Errorf("gaps: %q", status.Gaps)
		}
		f.stop()
	}
	if answers.Load() == 0 {
		t.Error("the stale broker was never asked")
	}
}

func TestABrokerWithFetchUpToVersion6(t *testing.T) {
	versions := kversion.Stable()
	versions.SetMaxKeyVersion(int16(kmsg.Fetch), 6)
	versions.SetMaxKeyVersion(int16(kmsg.Metadata), 5)
	versions.SetMaxKeyVersion(int16(kmsg.ListOffsets), 2)
	versions.SetMaxKeyVersion(int16(kmsg.Produce), 7)
	versions.SetMaxKeyVersion(int16(kmsg.OffsetForLeaderEpoch), -1)
	versions.SetMaxKeyVersion(int16(kmsg.DescribeConfigs), -1)
	f := newFixture(t, 1, kfake.MaxVersions(versions))
	for round, item := range []string{"x", "y"} {
		f.start(Options{StopOnGap: true})
		must(t, f.consumer.Produce(t.Context(), []store.Event{rating("ann", item, 1, 1000)}))
		f.waitRatings(int64(round + 1))
		f.stop()
		must(t, f.cluster.MoveTopicPartition(topic, 0, 1))
	}
}

func TestRetentionIsAGap(t *testing.T) {
	f := newFixture(t, 1)
	f.produce(0, lines("read", 10)...)
	f.start(Options{})
	f.waitRatings(10)
	f.stop()
	f.produce(0, lines("lost", 10)...)
	f.produce(0, lines("kept", 5)...)
	must(t, f.cluster.DeleteRecords(topic, 0, 20))

	f.start(Options{StopOnGap: true})
	f.waitError("--on-gap continue")
	err := f.consumer.Produce(t.Context(), []store.Event{rating("ann", "x", 1, 1000)})
	if !errors.Is(err, api.ErrUnavailable) || f.store.Stats().Ratings != 10 {
		t.Errorf("stopped at a gap, a write gets %v, and the store has %+v", err, f.store.Stats())
	}
	f.stop()

	f.start(Options{})
	if gaps := f.waitRatings(15).Gaps; len(gaps) != 1 || !strings.Contains(gaps[0], "from offset 10") {
		t.Errorf("gaps: %q", gaps)
	}
}

func TestARecreatedTopicIsReadFromItsStart(t *testing.T) {
	f := newFixture(t, 3)
	f.produce(0, lines("old", 10)...)
	f.start(Options{})
	f.waitRatings(10)
	must(t, f.cluster.DeleteTopic(topic))
	f.waitError("waiting until it is created")
	must(t, f.cluster.CreateTopic(topic, 1, nil))
	f.produce(0, lines("new", 30)...)
	status := f.waitRatings(40)
	if len(status.Gaps) != 1 || !strings.Contains(status.Gaps[0], "re-created") || len(status.Partitions) != 1 {
		t.Errorf("%+v", status)
	}
}
