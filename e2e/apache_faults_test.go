//go:build kafka

package e2e

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/internal/api"
	"fancl/store"
)

var (
	faultsDuration = flag.Duration("faults.duration", time.Minute, "how long the fault run lasts")
	faultsSeed     = flag.Uint64("faults.seed", 1, "picks the faults and their order")
)

// repeat calls step in the background, with pauses, until stop is called or the test ends.
func repeat(t *testing.T, pause time.Duration, step func()) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			step()
			time.Sleep(pause)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// stream is a topic, a daemon that reads it, and their writers. Each event is a
// pair of its own, so that none can hide the loss of another.
type stream struct {
	topic    *apacheTopic
	replicas [][]int32
	mayLose  bool // the topic allows unclean elections
	daemon   atomic.Pointer[process]

	stopWriters  func()
	acknowledged []string // pairs user,item of the HTTP writes that got 200
	refused      int      // HTTP writes that got anything else, or no answer
}

func startStream(t *testing.T, topic *apacheTopic, replicas [][]int32, mayLose bool) *stream {
	setting := "min.insync.replicas=2"
	if mayLose {
		setting = "unclean.leader.election.enable=true"
	}
	s := &stream{topic: topic.CreateOn(replicas, setting), replicas: replicas, mayLose: mayLose}
	s.daemon.Store(serve(t, t.TempDir(), topic.Flags()...))

	producer := topic.Client(kgo.DefaultProduceTopic(topic.Name), kgo.MetadataMinAge(time.Second))
	produced := 0
	stopProducer := repeat(t, 50*time.Millisecond, func() {
		for _, pair := range pairs("kafka", produced) {
			user, _, _ := strings.Cut(pair, ",")
			producer.TryProduce(context.Background(), kgo.KeyStringRecord(user, pair+",4"), nil)
		}
		produced++
	})
	stopPoster := repeat(t, 100*time.Millisecond, s.post)
	s.stopWriters = func() {
		stopProducer()
		stopPoster()
		ctx, cancel := contextWithPatience(t)
		defer cancel()
		must(t, producer.Flush(ctx))
	}
	return s
}

// pairs returns the pairs user,item of a writer's nth write.
func pairs(writer string, n int) (all []string) {
	for i := range 5 {
		all = append(all, fmt.Sprintf("%s%d,i%d", writer, n%100*5+i, n/100))
	}
	return all
}

func (s *stream) post() {
	sent := pairs("http", len(s.acknowledged)/5+s.refused)
	status, _, _ := s.daemon.Load().Try(http.MethodPost, "/v1/ratings", strings.Join(sent, ",4\n")+",4\n")
	if status == http.StatusOK {
		s.acknowledged = append(s.acknowledged, sent...)
	} else {
		s.refused++
	}
}

// moveLeaders shuffles each partition's replicas, and asks that the first lead.
// A request may go to a broker that is down, and then nothing moves.
func (s *stream) moveLeaders(ctx context.Context, random *rand.Rand) (moved bool) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	assigned := kmsg.AlterPartitionAssignmentsRequestTopic{Topic: s.topic.Name}
	elected := kmsg.ElectLeadersRequestTopic{Topic: s.topic.Name}
	for partition, replicas := range s.replicas {
		order := slices.Clone(replicas)
		random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		assignment := kmsg.AlterPartitionAssignmentsRequestTopicPartition{Partition: int32(partition), Replicas: order}
		assigned.Partitions = append(assigned.Partitions, assignment)
		elected.Partitions = append(elected.Partitions, int32(partition))
	}
	assign := kmsg.NewPtrAlterPartitionAssignmentsRequest()
	assign.Topics = append(assign.Topics, assigned)
	_, _ = assign.RequestWith(ctx, s.topic.admin) // the election tells
	elect := kmsg.NewPtrElectLeadersRequest()
	elect.Topics = append(elect.Topics, elected)
	response, err := elect.RequestWith(ctx, s.topic.admin)
	if err != nil || len(response.Topics) == 0 {
		return false
	}
	return slices.ContainsFunc(response.Topics[0].Partitions, func(p kmsg.ElectLeadersResponseTopicPartition) bool {
		return p.ErrorCode == 0
	})
}

// faultRun hurts a cluster and its daemons. The seed fixes what it does, though not how they take it.
type faultRun struct {
	t       *testing.T
	cluster *apacheCluster
	streams []*stream
	random  *rand.Rand
	hurt    []*apacheNode // oldest first
	counts  map[string]int
}

func (f *faultRun) step() {
	switch choice := f.random.IntN(10); {
	case choice < 2:
		for _, s := range f.streams {
			s.daemon.Store(s.daemon.Load().Restart())
		}
		f.counts["kills of each daemon"]++
	case choice < 4:
		for _, s := range f.streams {
			if s.moveLeaders(f.t.Context(), f.random) {
				f.counts["moves of a topic's leaders"]++
			}
		}
	case len(f.hurt) == 0, len(f.hurt) == 1 && choice < 6:
		f.hurtBroker()
	default:
		f.hurt[0].Start(f.t)
		f.hurt = f.hurt[1:]
	}
	time.Sleep(time.Duration(500+f.random.IntN(4000)) * time.Millisecond)
}

func (f *faultRun) hurtBroker() {
	healthy := slices.DeleteFunc(slices.Clone(f.cluster.Brokers), func(n *apacheNode) bool {
		return slices.Contains(f.hurt, n)
	})
	broker := healthy[f.random.IntN(len(healthy))]
	f.hurt = append(f.hurt, broker)
	switch f.random.IntN(4) {
	case 0:
		broker.Kill(f.t)
		f.counts["brokers killed"]++
	case 1:
		broker.Shutdown(f.t)
		f.counts["brokers shut down"]++
	case 2:
		broker.Link.SetCut(true)
		f.counts["brokers cut off"]++
	case 3:
		broker.Signal(syscall.SIGSTOP)
		f.counts["brokers frozen"]++
	}
}

func testFaults(t *testing.T, c *apacheCluster) {
	f := &faultRun{t: t, cluster: c, random: rand.New(rand.NewPCG(*faultsSeed, 0)), counts: map[string]int{}}
	f.streams = []*stream{
		startStream(t, c.Topic(t, "safe"), [][]int32{{1, 2, 3}, {2, 3, 1}, {3, 1, 2}}, false),
		startStream(t, c.Topic(t, "unclean"), [][]int32{{1, 2}, {2, 3}, {3, 1}}, true),
	}
	for end := time.Now().Add(*faultsDuration); time.Now().Before(end); {
		f.step()
	}
	c.Heal(t)
	t.Logf("seed %d, %v: %v", *faultsSeed, *faultsDuration, f.counts)
	for _, s := range f.streams {
		s.stopWriters()
		s.topic.WaitInSync(1, len(s.replicas[0]))
		s.compare(t)
	}
}

// compare checks the store against what franz-go reads from the topic.
func (s *stream) compare(t *testing.T) {
	inTopic, messages := s.readTopic(t)
	p := s.daemon.Load()
	status := p.WaitStatus("it has read the topic", func(status api.Status) bool {
		return status.Kafka.CaughtUp && offsetsOf(status) == messages
	})
	p.Stop()
	stored := storedPairs(t, p.Data)

	missing := countAbsent(inTopic, stored)
	extra := countAbsent(stored, inTopic)
	gaps := status.Kafka.Gaps
	t.Logf("%s: %d messages, %d events stored, %d pairs missing, %d extra, %d gaps; %d writes acknowledged, %d not",
		s.topic.Name, messages, status.Events, missing, extra, len(gaps), len(s.acknowledged)/5, s.refused)
	if len(gaps) > 0 && !s.mayLose {
		t.Errorf("a topic that loses nothing has the gaps %q", gaps)
	}
	if len(gaps) == 0 && (missing > 0 || extra > 0 || status.Events != messages) {
		t.Error("the store differs from the topic, and the status names no gap")
	}
	if lost := countAbsent(s.acknowledged, stored); lost > 0 || len(s.acknowledged) == 0 || status.Rejected > 0 {
		t.Errorf("%d of %d acknowledged pairs are lost; %d rejects", lost, len(s.acknowledged), status.Rejected)
	}
}

func countAbsent(pairs, from []string) (absent int) {
	present := map[string]bool{}
	for _, pair := range from {
		present[pair] = true
	}
	for _, pair := range pairs {
		if !present[pair] {
			absent++
		}
	}
	return absent
}

// readTopic returns each message's pair, and the count of messages.
func (s *stream) readTopic(t *testing.T) (all []string, messages int64) {
	for partition := range int32(len(s.replicas)) {
		messages += s.topic.Edge(partition, latestOffset)
	}
	bare := strings.NewReplacer(`{"user":"`, "", `"item":"`, "", `"`, "")
	for _, record := range poll(t, s.topic.Client(kgo.ConsumeTopics(s.topic.Name)), int(messages)) {
		fields := strings.Split(bare.Replace(string(record.Value)), ",")
		all = append(all, fields[0]+","+fields[1])
	}
	return all, messages
}

func storedPairs(t *testing.T, dir string) (all []string) {
	s, err := store.OpenExisting(t.Context(), dir)
	must(t, err)
	defer s.Close()
	items := s.ItemIDs()
	users, _ := s.Users(0, int(s.Stats().Users))
	for _, user := range users {
		for _, item := range s.Ratings(user.ID).Items {
			all = append(all, user.ID+","+items[item])
		}
	}
	return all
}
