package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"fancl/internal/api"
)

func poll(t testing.TB, client *kgo.Client, count int) (records []*kgo.Record) {
	t.Helper()
	for len(records) < count {
		ctx, cancel := contextWithPatience(t)
		records = append(records, client.PollRecords(ctx, count-len(records)).Records()...)
		if err := ctx.Err(); err != nil {
			t.Fatalf("read %d of %d records: %v", len(records), count, err)
		}
		cancel()
	}
	return records
}

func TestHTTPWritesGoThroughTheTopic(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	p.Post("/v1/ratings", `{"user":"ann","item":"a,b","rating":4,"timestamp":5}`, nil)
	if answer := p.Get("/v1/ratings?user=ann", nil); !strings.Contains(answer, `"a,b"`) {
		t.Errorf("an acknowledged write is not stored: %s", answer)
	}
	r := poll(t, b.Client(kgo.ConsumeTopics(eventsTopic)), 1)[0]
	const message = `{"user":"ann","item":"a,b","rating":4,"timestamp":"1970-01-01T00:00:05Z"}`
	if string(r.Key) != "ann" || string(r.Value) != message {
		t.Errorf("the topic has %s: %s", r.Key, r.Value)
	}

	p.Train()
	before := p.Lists()
	b.Close()
	p = p.Restart()
	p.WaitKafkaError("cannot reach Kafka")
	status, answer, _ := p.Try(http.MethodPost, "/v1/ratings", "u,i,1")
	if p.Lists() != before || status != 503 || !strings.Contains(answer, "nothing was stored") {
		t.Errorf("with the broker down a write gets %d %s", status, answer)
	}
	p.Stop()
	other := fancl(t, "serve", "--data", p.Data, "--listen", "127.0.0.1:0", "--brokers", b.Addr, "--topic", "other")
	if other.Code != 1 || !strings.Contains(other.Stderr, `offsets of topic "ratings"`) {
		t.Errorf("another topic: %+v", other)
	}
}

func TestRejectsAreCountedOnceAndDeadLettered(t *testing.T) {
	t.Parallel()
	b := startBroker(t, kfake.SeedTopics(1, "single"))
	const avro = "\x00\x00\x00\x00\x01\x02a\x02b\x08"
	values := [][]byte{[]byte("u,a,1"), []byte(avro), nil, []byte(`{"user":"u","item":"b"}`), []byte("u,c,2")}
	for _, value := range values {
		b.ProduceRecords(&kgo.Record{Topic: "single", Value: value})
	}
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--topic", "single", "--dead-letter-topic", "dead")
	p.WaitRatings(2)
	p = p.Restart()
	var listed struct {
		Rejected []struct {
			Partition, Offset int
			Reason            string
		}
	}
	p.Get("/v1/rejected", &listed)
	r := listed.Rejected
	if p.WaitRatings(2).Rejected != 2 || len(r) != 2 || r[0].Offset != 3 || r[1].Offset != 1 ||
		!strings.Contains(r[1].Reason, "Avro") {
		t.Errorf("%+v", listed)
	}
	dead := poll(t, b.Client(kgo.ConsumeTopics("dead")), 2)
	isAvro := func(r *kgo.Record) bool { return string(r.Value) == avro && string(r.Headers[3].Value) == "1" }
	if !slices.ContainsFunc(dead, isAvro) {
		t.Errorf("the dead letters are %+v", dead)
	}
}

func TestAFailedUploadCountsWhatKafkaTook(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Partitions: []int32{1}, Err: kerr.InvalidRecord, Count: -1})
	lines := twoTastes(20)
	status, text, err := p.Try(http.MethodPost, "/v1/ratings", asFile(lines))
	must(t, err)
	var answer api.Upload
	must(t, json.Unmarshal([]byte(text), &answer))
	if status != 503 || answer.Accepted == 0 || answer.Accepted == len(lines) {
		t.Fatalf("with one partition refusing: %d %s", status, text)
	}
	p.WaitRatings(answer.Accepted)
}

func TestATopicOfItems(t *testing.T) {
	t.Parallel()
	b := startBroker(t, kfake.SeedTopics(2, "catalogue"))
	b.Produce("ann,a1,5")
	b.ProduceRecords(&kgo.Record{Topic: "catalogue", Value: []byte(`{"code":"a1","label":"Anvil"}`)})
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off",
		"--items-topic", "catalogue", "--items-fields", "item=code,title=label")
	for range 2 {
		p.WaitRatings(1)
		p.WaitStatus("it has read the items", func(s api.Status) bool { return s.Kafka.Items.CaughtUp })
		if s := p.Status(); s.Events != 2 || s.Rejected != 0 {
			t.Errorf("%d events and %d rejects, want 2 and 0", s.Events, s.Rejected)
		}
		if list := p.Get("/v1/recommend?user=bob", nil); !strings.Contains(list, "Anvil") {
			t.Errorf("the item has no title: %s", list)
		}
		p = p.Restart()
	}

	must(t, b.DeleteTopic("catalogue"))
	p.WaitStatus("it misses the items", func(s api.Status) bool { return s.Kafka.Items.Error != "" })
	if !strings.Contains(p.Get("/metrics", nil), "fancl_kafka_up 0") {
		t.Error("no metric shows that the topic of items is not read")
	}
}

func TestALeaderMoveLosesNothing(t *testing.T) {
	t.Parallel()
	b := startBroker(t, kfake.NumBrokers(3))
	p, lines := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off"), twoTastes(60)
	for some := range slices.Chunk(lines, 200) {
		b.Produce(some...)
		b.ShufflePartitionLeaders()
	}
	if s := p.WaitRatings(len(lines)); s.Events != int64(len(lines)) || s.Kafka.Gaps != nil {
		t.Errorf("%+v", s)
	}
}

func TestTheNightlyRunWritesEveryList(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	b.Produce(twoTastes(20)...)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "@every 1s", "--top-topic", "lists", "--top-n", "3",
		"--top-parameters", "include_rated=true,candidates=i1,candidates=i2,candidates=i3,candidates=i4,exclude=i4,filter=title == nil")
	reader, users := b.Client(kgo.ConsumeTopics("lists")), map[string]bool{}
	p.WaitLog("wrote every user's list")
	for len(users) < 20 {
		r := poll(t, reader, 1)[0]
		var l list
		users[string(r.Key)] = true
		if json.Unmarshal(r.Value, &l) != nil || len(l.Items) != 3 || l.Source != "model" || !strings.Contains(string(r.Value), `"i2"`) {
			t.Fatalf("%s has %s", r.Key, r.Value)
		}
	}
	p.Must(http.MethodDelete, "/v1/users?user=u7", "", nil)
	for r := poll(t, reader, 1)[0]; r.Value != nil || string(r.Key) != "u7"; r = poll(t, reader, 1)[0] {
		if r.Value == nil || r.Offset > 1000 {
			t.Fatalf("no tombstone for u7; at offset %d, %s has %q", r.Offset, r.Key, r.Value)
		}
	}
}

// testReplicas runs on any broker. flags name the brokers and both topics.
func testReplicas(t *testing.T, produce func([]string), flags ...string) (trainer *process, replicas []*process) {
	lines, replicaFlags := twoTastes(200), append(slices.Clone(flags), "--role", "replica")
	produce(lines)
	early := launch(t, t.TempDir(), replicaFlags...)
	early.WaitLog("store loaded")
	status, answer, _ := early.Try(http.MethodGet, "/readyz", "")
	if status != 503 || !strings.Contains(answer, "replica") {
		t.Errorf("a replica with no model says %d %s", status, answer)
	}
	trainer = serve(t, t.TempDir(), flags...)
	trainer.Train()
	trainer.Train()
	early.WaitReady()
	early.WaitModel(2)
	replicas = []*process{early, serve(t, t.TempDir(), replicaFlags...)}
	if late := replicas[1].Status(); late.Ratings != int64(len(lines)) || late.Model.Version != 2 {
		t.Errorf("ready before it had caught up: %+v", late)
	}
	agree := func(version uint64, ratings int) {
		t.Helper()
		trainer.WaitRatings(ratings)
		for _, replica := range replicas {
			replica.WaitModel(version)
			replica.WaitRatings(ratings)
			if replica.Lists() != trainer.Lists() {
				t.Errorf("on model %d a replica's lists differ", version)
			}
		}
	}
	replicas[0].Post("/v1/ratings", "fresh,i0,5\nfresh,i2,5", nil)
	agree(2, len(lines)+2)
	mustFancl(t, "rollback", "--server", trainer.URL)
	agree(1, len(lines)+2)
	if r := fancl(t, "train", "--server", early.URL); r.Code != 1 || !strings.Contains(r.Stderr, "replica") {
		t.Errorf("training a replica: %+v", r)
	}
	return trainer, replicas
}

func TestReplicas(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	produce := func(lines []string) { b.Produce(lines...) }
	_, replicas := testReplicas(t, produce, "--brokers", b.Addr, "--models-topic", "models", "--schedule", "off")
	before := replicas[0].Lists()
	b.Close()
	if replicas[0].Restart().Lists() != before {
		t.Error("a replica that restarts with the broker down answers differently")
	}
}

func TestSecretsReachNoLog(t *testing.T) {
	t.Parallel()
	const key, password = "key-0451", "password-0451"
	b := startBroker(t, kfake.EnableSASL(), kfake.Superuser("PLAIN", "fancl", "another"))
	p := serve(t, t.TempDir(), "--api-key", key, "--log-level", "debug", "--brokers", b.Addr,
		"--kafka-sasl", "plain", "--kafka-user", "fancl", "--kafka-password", password)
	status := p.WaitKafkaError("kafka_sasl")
	r := fancl(t, "status", "--server", p.URL, "--api-key", "wrong-0451")
	all := p.Log() + r.Stderr + status.Kafka.Error + p.Get("/metrics", nil)
	if r.Code != 1 || !strings.Contains(r.Stderr, "key is wrong") || strings.Contains(all, "-0451") {
		t.Errorf("%+v\n%s", r, p.Log())
	}
}

func TestAPortInUseIsNamed(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	r := fancl(t, "serve", "--data", t.TempDir(), "--listen", fmt.Sprint(taken.Addr()))
	if r.Code != 1 || !strings.Contains(r.Stderr, "--listen") {
		t.Errorf("%+v", r)
	}
}

func offsetsOf(s api.Status) (sum int64) {
	for _, p := range s.Kafka.Partitions {
		sum += p.Offset
	}
	return sum
}
