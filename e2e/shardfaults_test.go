package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/cluster/shard"
)

func TestAShardThatIsDownHarmsOnlyItsUsers(t *testing.T) {
	t.Parallel()
	lines := twoTastes(40)
	_, file := modelFile(t, lines)
	b := startBroker(t)
	b.Produce(lines...)
	set := newShardSet(t, b, 2)
	shards := set.Start()
	up, own, lost := shards[0], set.User("u", 0), set.User("u", 1)
	mustFancl(t, "publish", file, "--server", up.URL)
	before := up.Get("/v1/recommend?sort=taste&user="+own, nil)
	visitor, deleted := set.User("v", 1), set.User("d", 1)
	ahead := time.Now().Add(time.Hour).Unix()
	for _, user := range []string{visitor, deleted} {
		up.Post("/v1/ratings", fmt.Sprintf(`{"user":%q,"item":"x","rating":1,"timestamp":%d}`, user, ahead), nil)
	}
	shards[1].Kill()

	if l := up.Top(lost); l.Source != "shard_down" || len(l.Items) != 10 || up.Top(own).Source != "model" {
		t.Errorf("%+v", l)
	}
	up.Answers(200, before, "GET", "/v1/recommend?sort=taste&user="+own, "")
	up.Answers(200, `"source":"shard_down"`, "GET", "/v1/predict?item=i1&user="+lost, "")
	up.Answers(200, `"source":"shard_down"`, "POST", "/v1/recommend", `{"user":"`+lost+`"}`)
	up.Answers(503, "shard 1 is down", "GET", "/v1/ratings?user="+lost, "")
	up.Answers(200, "ok", "GET", "/readyz", "")
	lists, pairs := batchOf(t, 40)
	var batch struct {
		Results, Predictions []struct{ User, Source string }
	}
	up.Post("/v1/recommend/batch", lists, &batch)
	up.Post("/v1/predict", pairs, &batch)
	for i, entry := range append(batch.Results, batch.Predictions...) {
		source := []string{"model", "shard_down"}[shard.Shard{Count: 2}.Owner(entry.User)]
		if entry.User != fmt.Sprint("u", i%40) || entry.Source != source {
			t.Errorf("entry %d is %+v", i, entry)
		}
	}
	up.WaitStatus("shard 1 is down", func(s api.Status) bool {
		return !s.Shards.All[1].Up && s.Shards.All[1].Failures > 0
	})

	// Writes for its users wait in the topic.
	up.Post("/v1/ratings", lost+",new,5", nil)
	up.Must("DELETE", "/v1/users?user="+deleted, "", nil)
	up.Post("/v1/users/merge?user="+own+"&from="+visitor, "", nil)
	back := shards[1].Restart()
	back.Post("/v1/shards/sync", "", nil)
	up.Answers(200, `"item":"new"`, "GET", "/v1/ratings?user="+lost, "")
	up.Answers(200, `"total":0`, "GET", "/v1/ratings?user="+deleted, "")
	up.until("the merge is whole", func() bool { return strings.Contains(up.Get("/v1/ratings?user="+own, nil), `"x"`) })
}

func TestShardsWhoseListsDisagreeDoNotLoop(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	set := newShardSet(t, b, 2)
	first := serve(t, t.TempDir(), append(set.flags(0), "--listen", set.addresses[0])...)
	slices.Reverse(set.addresses)
	second := serve(t, t.TempDir(), append(set.flags(0), "--listen", set.addresses[0])...)

	// Each takes the other for shard 1.
	if l := first.Top(set.User("u", 1)); l.Source != "shard_down" || second.Status().Shards.All[1].Calls != 0 {
		t.Errorf("%+v", l)
	}
	first.WaitStatus("it names the cause", func(s api.Status) bool {
		return strings.Contains(s.Shards.All[1].Error, "leads to shard 0/2, not 1/2")
	})
}

func TestAStoreRemembersItsShard(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	b.Produce(twoTastes(4)...)
	set := newShardSet(t, b, 2)
	p := serve(t, t.TempDir(), set.flags(1)...)
	p.Post("/v1/compact", "", nil)
	p.Stop()
	whole := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	whole.WaitRatings(80)
	whole.Stop()

	refused := func(data, cause string, flags []string) {
		t.Helper()
		r := fancl(t, append([]string{"serve", "--listen", "127.0.0.1:0", "--data", data}, flags...)...)
		if r.Code == 0 || !strings.Contains(r.Stderr, cause) {
			t.Errorf("%v: exit %d, want %q\n%s", flags, r.Code, cause, r.Stderr)
		}
	}
	refused(p.Data, "holds shard 1 of 2, and this daemon is set to shard 0 of 2", set.flags(0))
	refused(p.Data, "set to shard 1 of 3", newShardSet(t, b, 3).flags(1))
	refused(p.Data, "set to hold all the users", nil)
	refused(whole.Data, "holds all the users", set.flags(0))
	p.Restart()
}

func TestShardsCheckEachOthersCertificates(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeCertificates(t, dir)
	pem, authority := filepath.Join(dir, "broker.pem"), filepath.Join(dir, "authority.pem")
	set := newShardSet(t, startBroker(t), 2, "--tls-cert", pem, "--tls-key", pem)
	set.scheme = "https"
	trusting := launch(t, t.TempDir(), append(set.flags(0), "--listen", set.addresses[0], "--shards-ca", authority)...)
	doubting := launch(t, t.TempDir(), append(set.flags(1), "--listen", set.addresses[1])...)
	trusting.WaitLog("a shard is up")
	doubting.until("it names the certificate", func() bool {
		status := mustFancl(t, "status", "--server", doubting.URL, "--server-ca", authority)
		return strings.Contains(status, "unknown authority")
	})
}
