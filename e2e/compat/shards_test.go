//go:build compat

package compat

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/e2e/internal/loopback"
	"fancl/internal/testutil/broker"
)

// shardPair is the settings and the folders of two shards.
type shardPair struct {
	t         *testing.T
	shared    []string // flags of both
	addresses [2]string
	data      [2]string
}

func newShardPair(t *testing.T, flags []string) shardPair {
	p := shardPair{t: t, shared: slices.Clone(flags)}
	for number := range p.addresses {
		p.addresses[number] = loopback.Reserve(t)
		p.data[number] = t.TempDir()
		p.shared = append(p.shared, "--shards", "http://"+p.addresses[number])
	}
	return p
}

func (p shardPair) flags(number int) []string {
	return slices.Concat(p.shared, []string{"--shard", strconv.Itoa(number), "--listen", p.addresses[number]})
}

func (p shardPair) serve(binary string) (shards [2]*daemon) {
	for number := range shards {
		shards[number] = serve(p.t, binary, p.data[number], p.flags(number)...)
	}
	return shards
}

// syncShards waits until the shards have read the topic, and what they have handed each other on the way.
func syncShards(shards [2]*daemon) {
	for range 2 {
		shards[0].post("/v1/shards/sync", "")
		shards[1].post("/v1/shards/sync", "")
	}
}

func isHandover(record *kgo.Record) bool {
	return bytes.Contains(record.Value, []byte("fancl-handover/"))
}

func TestTheReleasesShardsOpenWholeAndGiveTheSameLists(t *testing.T) {
	t.Parallel()
	skipTheFirstRelease(t)
	s := shops["event types"]
	b := broker.Start(t)
	flags := append(s.flags(), "--brokers", b.Addr, "--models-topic", "models")
	trainer := serve(t, *released, t.TempDir(), flags...)
	produce(b, s.history(20_000)...)
	trainer.train()

	pair := newShardPair(t, flags)
	old := pair.serve(*released)
	for round := range rounds {
		s.edit(old[0], round)
		syncShards(old)
		if round == 0 {
			old[0].post("/v1/compact", "")
			old[1].post("/v1/compact", "")
		}
	}
	s.expectEdits(old[0])
	if !slices.ContainsFunc(b.Records(broker.EventsTopic), isHandover) {
		t.Fatal("no merge went from one shard to the other")
	}

	// A daemon that has just started does not lag, so its answers are the ones that the shards must reach.
	trainer.waitUntil("it has read all that the shards have", func() bool { return hasCaughtUp(old[0], trainer) })
	trainer = trainer.restart()
	queries := rankerQueries(trainer)
	expectRanker(trainer, queries)
	answers := trainer.rankedAnswers(queries)
	trainer.stop()
	old[0].expectAnswers("in the release's shards", answers)
	old[1].expectAnswers("in the release's shards", answers)
	stored := [2]contents{old[0].contents().inAnyOrder(), old[1].contents().inAnyOrder()}
	old[0].stop()
	old[1].stop()

	// Nothing that a store lost can come back from the topics.
	b.Expire(broker.EventsTopic)
	b.Expire("models")
	expectRefusalAsShard0(t, pair)
	shards := pair.serve(*today)
	for number, d := range shards {
		if stored[number].status.Ratings == 0 {
			t.Errorf("the release's shard %d has no ratings", number)
		}
		d.expectAnswers("after the upgrade", answers)
		report(t, "after the upgrade", stored[number].differences(d.contents().inAnyOrder()))
		s.expectEdits(d)
	}
	s.expectEditsToHold(shards[0])
}

// expectRefusalAsShard0 checks that today's binary reads whose store the release has left.
func expectRefusalAsShard0(t *testing.T, pair shardPair) {
	args := append([]string{"serve", "--data", pair.data[1]}, pair.flags(0)...)
	cmd := command(t, *today, args...)
	var log strings.Builder
	cmd.Stderr = &log
	must(t, cmd.Start())
	watchdog := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
	defer watchdog.Stop()
	err := cmd.Wait()
	if err == nil || !strings.Contains(log.String(), "holds shard 1 of 2") {
		t.Errorf("the store of shard 1, started as shard 0, gives %v and logs:\n%s", err, &log)
	}
}
