package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/internal/testutil/broker"
)

const modelsTopic = "models"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is a broker on a socket, and fancl's client of it.
type fixture struct {
	t      *testing.T
	broker *broker.Broker
	client *kafka.Client
}

func newFixture(t *testing.T) fixture {
	t.Parallel()
	b := broker.Start(t)
	client, err := kafka.New(kafka.Options{Brokers: []string{b.Addr}})
	must(t, err)
	t.Cleanup(client.Close)
	return fixture{t: t, broker: b, client: client}
}

// testModel returns bytes that take three pieces, and differ from version to version.
func testModel(version uint64) (api.Model, []byte) {
	data := make([]byte, 2*pieceBytes+100)
	_, _ = rand.NewChaCha8([32]byte{byte(version)}).Read(data)
	return api.Model{Version: version, Trained: time.Unix(int64(version), 0), Bytes: int64(len(data))}, data
}

func (f fixture) publisher() *Publisher { return &Publisher{Client: f.client, Topic: modelsTopic} }

func (f fixture) publish(p *Publisher, version uint64) (wrote bool) {
	f.t.Helper()
	about, data := testModel(version)
	wrote, err := p.Publish(f.t.Context(), about, func() ([]byte, error) { return data, nil })
	must(f.t, err)
	return wrote
}

// replica is a running Follower, and what it has been told.
type replica struct {
	Follower
	t *testing.T

	mu      sync.Mutex
	adopted []uint64
	skipped error
}

func (f fixture) follow() *replica {
	r := &replica{t: f.t}
	r.Client, r.Topic = f.client, modelsTopic
	r.Adopt = func(data []byte, about api.Model) error {
		if _, want := testModel(about.Version); !bytes.Equal(data, want) {
			f.t.Errorf("model %d has other bytes than were published", about.Version)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.adopted = append(r.adopted, about.Version)
		return nil
	}
	r.AtEnd = func(skipped error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.skipped = skipped
	}
	must(f.t, r.Create(f.t.Context()))
	var running sync.WaitGroup
	running.Go(func() {
		if err := r.Run(f.t.Context()); f.t.Context().Err() == nil {
			f.t.Errorf("the follower ended early: %v", err)
		}
	})
	f.t.Cleanup(running.Wait)
	return r
}

// expect waits for the topic's end. It checks all the versions adopted so far, and the complaint about the latest model.
func (r *replica) expect(complaint string, versions ...uint64) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), 2*time.Minute)
	defer cancel()
	must(r.t, r.Sync(ctx))
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(r.adopted, versions) {
		r.t.Errorf("adopted the models %v, want %v", r.adopted, versions)
	}
	if (r.skipped == nil) != (complaint == "") || !strings.Contains(fmt.Sprint(r.skipped), complaint) {
		r.t.Errorf("the complaint is %v, want %q", r.skipped, complaint)
	}
}

func TestAFollowerStartsAtTheLatestModelAndThenGetsEach(t *testing.T) {
	f := newFixture(t)
	p := f.publisher()
	f.publish(p, 1)
	f.publish(p, 2)
	r := f.follow()
	r.expect("", 2)
	f.publish(p, 3)
	r.expect("", 2, 3)
	f.publish(p, 2) // a rollback
	r.expect("", 2, 3, 2)
}

func TestAModelIsWrittenOnlyIfTheTopicLacksIt(t *testing.T) {
	f := newFixture(t)
	p := f.publisher()
	if !f.publish(p, 1) || f.publish(p, 1) {
		t.Error("want the first call to write, and the second not to")
	}
	if f.publish(f.publisher(), 1) {
		t.Error("a restarted publisher wrote the topic's model again")
	}
	f.broker.Expire(modelsTopic)
	if !f.publish(p, 1) {
		t.Error("a model that the topic has lost was not written again")
	}

	// A trainer that has lost its store counts its versions from 1 again.
	about, data := testModel(1)
	about.Trained = about.Trained.Add(time.Hour)
	wrote, err := p.Publish(t.Context(), about, func() ([]byte, error) { return data, nil })
	if !wrote || err != nil {
		t.Errorf("another model with the same version: wrote %v, error %v", wrote, err)
	}
}

func TestTheTopicKeepsTheLastTwoModels(t *testing.T) {
	f := newFixture(t)
	p := f.publisher()
	for version := range uint64(4) {
		f.publish(p, version+1)
	}
	var kept []byte
	for _, record := range f.broker.Records(modelsTopic) {
		if string(record.Key) != manifestKey {
			kept = append(kept, record.Value...)
		}
	}
	_, third := testModel(3)
	_, fourth := testModel(4)
	if !bytes.Equal(kept, slices.Concat(third, fourth)) {
		t.Errorf("the topic has %d bytes of models, want those of models 3 and 4", len(kept))
	}
}

func TestAFollowerServesOnlyWholeModels(t *testing.T) {
	// Model 2 is written again from its records: three pieces, and then the manifest at index 3.
	for _, c := range []struct {
		name      string
		order     []int
		old, new  string // a change to the manifest
		complaint string
		want      []uint64
	}{
		{name: "retries wrote some records twice", order: []int{0, 1, 1, 2, 3, 3}, want: []uint64{1, 2}},
		{name: "the writer died and began again", order: []int{0, 1, 0, 1, 2, 3}, want: []uint64{1, 2}},
		{name: "the writer died before the manifest", order: []int{0, 1, 2}, want: []uint64{1}},
		{name: "a piece is lost", order: []int{0, 2, 3}, complaint: "not whole", want: []uint64{1}},
		{name: "the manifest is cut", order: []int{0, 1, 2, 3}, old: "}", complaint: "not whole", want: []uint64{1}},
		{
			name: "the format is newer", order: []int{0, 1, 2, 3}, old: `"format":1`, new: `"format":99`,
			complaint: "upgrade the replica", want: []uint64{1},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFixture(t)
			source := &Publisher{Client: f.client, Topic: "source"}
			f.publish(source, 1) // so that model 2 starts at the same offset in both topics
			f.publish(source, 2)
			records := f.broker.Records("source")[4:]
			records[3].Value = bytes.Replace(records[3].Value, []byte(c.old), []byte(c.new), 1)

			f.publish(f.publisher(), 1)
			r := f.follow()
			r.expect("", 1)
			for _, index := range c.order {
				f.broker.ProduceRecords(&kgo.Record{Topic: modelsTopic, Key: records[index].Key, Value: records[index].Value})
			}
			r.expect(c.complaint, c.want...)

			f.publish(f.publisher(), 3)
			r.expect("", append(c.want, 3)...)
		})
	}
}

func TestFollowersThatWriteAgreeAndRememberTheHighestVersion(t *testing.T) {
	f := newFixture(t)
	shards := []*replica{f.follow(), f.follow()}
	var written []uint64
	// The rollbacks push model 5 out of the topic.
	for turn, version := range []uint64{5, 4, 3, 2} {
		about, data := testModel(version)
		must(t, shards[turn%2].Append(t.Context(), about, data))
		written = append(written, version)
		shards[0].expect("", written...)
		shards[1].expect("", written...)
	}
	late := f.follow()
	late.expect("", 2)
	if late.LastVersion() != 5 {
		t.Errorf("the last version is %d, want 5", late.LastVersion())
	}
	if count := len(f.broker.Records(modelsTopic)); count != 8 {
		t.Errorf("the topic has %d records, want the 8 of two models", count)
	}
}

func TestAModelThatCannotBeAdoptedIsNamed(t *testing.T) {
	f := newFixture(t)
	f.publish(f.publisher(), 7)
	refusal := errors.New("of another feedback")
	follower := Follower{Client: f.client, Topic: modelsTopic, Adopt: func([]byte, api.Model) error { return refusal }}
	err := follower.Run(t.Context())
	if !errors.Is(err, refusal) || !strings.Contains(err.Error(), "model 7") || follower.LastVersion() != 7 {
		t.Errorf("error %v, last version %d", err, follower.LastVersion())
	}
}

// writeLists gives each user the same list, and then ends with failure. It owns the users whose ids begin with prefix.
func (f fixture) writeLists(prefix, list string, failure error, users ...string) error {
	owns := func(user string) bool { return strings.HasPrefix(user, prefix) }
	return WriteLists(f.t.Context(), f.client, "lists", owns, func(write func(string, []byte) error) error {
		for _, user := range users {
			if err := write(user, []byte(list)); err != nil {
				return err
			}
		}
		return failure
	})
}

// expectLists checks what a reader of the compacted topic would end with.
func (f fixture) expectLists(want map[string]string) {
	f.t.Helper()
	got := map[string]string{}
	for _, record := range f.broker.Records("lists") {
		got[string(record.Key)] = string(record.Value)
		if record.Value == nil {
			delete(got, string(record.Key))
		}
	}
	if !maps.Equal(got, want) {
		f.t.Errorf("the topic has %.20v, want %.20v", got, want)
	}
}

func TestListsReplaceAndDeleteOnlyThoseOfTheWritersOwnUsers(t *testing.T) {
	f := newFixture(t)
	must(t, f.writeLists("", "old", nil, "ann", "abe", "bob", "bea"))
	must(t, f.writeLists("a", "new", nil, "ann", "amy", "bob"))
	f.expectLists(map[string]string{"ann": "new", "amy": "new", "bob": "old", "bea": "old"})
}

func TestAnInterruptedWriteDeletesNoList(t *testing.T) {
	f := newFixture(t)
	must(t, f.writeLists("", "old", nil, "ann", "bob"))
	failure := errors.New("the model is gone")
	if err := f.writeLists("", "old", failure, "ann"); !errors.Is(err, failure) {
		t.Errorf("error %v, want %v", err, failure)
	}
	f.expectLists(map[string]string{"ann": "old", "bob": "old"})
}

func TestListsBeyondOneBufferAllArrive(t *testing.T) {
	f := newFixture(t)
	list := strings.Repeat("x", flushBytes/40)
	want := map[string]string{}
	for user := range 50 {
		want[fmt.Sprint(user)] = list
	}
	must(t, f.writeLists("", list, nil, slices.Collect(maps.Keys(want))...))
	f.expectLists(want)
}
