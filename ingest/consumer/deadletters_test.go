package consumer

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/internal/api"
	"fancl/internal/kafka"
)

func header(record *kgo.Record, name string) string {
	for _, h := range record.Headers {
		if h.Key == name {
			return string(h.Value)
		}
	}
	return ""
}

func TestALargeDeadLetterIsCut(t *testing.T) {
	const size = 1_200_000
	for _, limit := range []int{1 << 20, 20_000} {
		t.Run(fmt.Sprint("limit ", limit), func(t *testing.T) {
			f := newFixture(t, 1)
			must(t, f.cluster.CreateTopic("dead", 1, map[string]string{"max.message.bytes": fmt.Sprint(limit)}))
			small := slices.Repeat([]string{"{bad"}, 10)
			f.produce(0, slices.Concat(small, []string{strings.Repeat("x", size)}, small)...)
			f.start(Options{DeadLetter: "dead"})

			for i, letter := range f.read("dead", 21) {
				whole := string(letter.Value) == "{bad" && header(letter, cutHeader) == ""
				cut := len(letter.Value) > limit/4 && header(letter, cutHeader) == fmt.Sprint(size)
				if header(letter, "fancl-offset") != fmt.Sprint(i) || i == 10 && !cut || i != 10 && !whole {
					t.Errorf("letter %d has %d bytes and the headers %s", i, len(letter.Value), letter.Headers)
				}
			}
		})
	}
}

func TestDeadLettersWaitWhileTheirTopicFails(t *testing.T) {
	f := newFixture(t, 1)
	f.start(Options{DeadLetter: "dead"})
	fault := f.cluster.Fault(kfake.Fault{
		Keys:  []kmsg.Key{kmsg.Produce},
		Topic: "dead",
		Err:   kerr.TopicAuthorizationFailed,
		Count: -1,
	})
	for round := range 5 {
		f.produce(0, "{bad", fmt.Sprintf("ann,i%d,4", round))
		f.waitRatings(int64(round + 1))
	}
	f.waitStatus("it names the ACLs", func(s *api.Kafka) bool { return strings.Contains(s.DeadLetterError, "ACLs") })

	fault.Remove()
	f.read("dead", 5)
	f.waitStatus("the failure is over", func(s *api.Kafka) bool { return s.DeadLetterError == "" })
	if replicas := f.cluster.TopicInfo("dead").NumReplicas; replicas != 3 {
		t.Errorf("on three brokers the topic was created with %d replicas", replicas)
	}
}

func TestTheQueueOfDeadLettersIsBounded(t *testing.T) {
	d := newDeadLetters(nil, "dead", zerolog.Nop())
	d.setFailure(errLettersSlow)
	letter := kafka.Message{Value: make([]byte, maxLetterBytes)}
	d.send(t.Context(), slices.Repeat([]kafka.Message{letter}, 100))
	_, dropped := d.status()
	if int(dropped) != 100-len(d.queue) || sizeOf(d.queue) > maxQueuedBytes || dropped == 100 {
		t.Errorf("%d letters are queued and %d dropped", len(d.queue), dropped)
	}
}
