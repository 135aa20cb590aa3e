package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"fancl/internal/cluster/shard"
	"fancl/internal/testutil/broker"
)

// shardSet is the settings of some shards on one broker.
type shardSet struct {
	t         *testing.T
	broker    *broker.Broker
	scheme    string
	addresses []string
	args      []string // of every shard
}

func newShardSet(t *testing.T, b *broker.Broker, count int, args ...string) *shardSet {
	set := &shardSet{t: t, broker: b, scheme: "http", args: args}
	for range count {
		set.addresses = append(set.addresses, freeAddress(t))
	}
	return set
}

// flags returns the arguments of a shard, but for where it listens.
func (s *shardSet) flags(number int) []string {
	flags := []string{"--brokers", s.broker.Addr, "--models-topic", "models", "--shard", fmt.Sprint(number)}
	for _, address := range s.addresses {
		flags = append(flags, "--shards", s.scheme+"://"+address)
	}
	return append(flags, s.args...)
}

// Start returns all the shards, once they are ready.
func (s *shardSet) Start() (shards []*process) {
	s.t.Helper()
	for number, address := range s.addresses {
		shards = append(shards, launch(s.t, s.t.TempDir(), append(s.flags(number), "--listen", address)...))
	}
	for _, p := range shards {
		p.WaitReady()
	}
	return shards
}

// Replica starts one more daemon for a shard, on an address that no list has.
func (s *shardSet) Replica(number int) *process {
	s.t.Helper()
	return serve(s.t, s.t.TempDir(), append(s.flags(number), "--role", "replica")...)
}

// User returns the first id with a prefix and a number that falls to a shard.
func (s *shardSet) User(prefix string, number int) string {
	own := shard.Shard{Number: number, Count: len(s.addresses)}
	for n := 0; ; n++ {
		if id := fmt.Sprint(prefix, n); own.Owns(id) {
			return id
		}
	}
}

// syncShards waits until the shards have read the topic, and what they have handed each other on the way.
func syncShards(shards ...*process) {
	for range 2 {
		for _, p := range shards {
			p.Post("/v1/shards/sync", "", nil)
		}
	}
}

// exportedRatings returns the lines of the daemons' exports together, in order.
func exportedRatings(daemons ...*process) (lines []string) {
	for _, p := range daemons {
		lines = slices.AppendSeq(lines, strings.Lines(p.Get("/v1/export/ratings?format=jsonl", nil)))
	}
	slices.Sort(lines)
	return lines
}

// expectRatingsOf holds the shards together to one daemon: no rating is missing, altered or stored twice.
func expectRatingsOf(whole *process, shards ...*process) {
	whole.t.Helper()
	want, got := exportedRatings(whole), exportedRatings(shards...)
	if !slices.Equal(got, want) {
		lacking := slices.DeleteFunc(slices.Clone(want), func(line string) bool { return slices.Contains(got, line) })
		extra := slices.DeleteFunc(slices.Clone(got), func(line string) bool { return slices.Contains(want, line) })
		whole.t.Fatalf("%d ratings, want %d; the shards lack %q and add %q", len(got), len(want), lacking, extra)
	}
}

// Answers checks the status of a request, and some text of its answer.
func (p *process) Answers(status int, text, method, path, body string) {
	p.t.Helper()
	got, answer, err := p.Try(method, path, body)
	if err != nil || got != status || !strings.Contains(answer, text) {
		p.t.Errorf("%s %s: status %d, error %v: %s\nwant %d and %s", method, path, got, err, answer, status, text)
	}
}
