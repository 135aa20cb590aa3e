package e2e

import (
	"strings"
	"syscall"
	"testing"

	"fancl/internal/api"
)

func TestAShardThatHangsCountsAsDown(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	b.Produce(twoTastes(10)...)
	set := newShardSet(t, b, 2)
	shards := set.Start()
	up, user := shards[0], set.User("u", 1)
	must(t, shards[1].cmd.Process.Signal(syscall.SIGSTOP))
	// The signal takes effect later, and until then the shard still answers.
	_, err := syscall.Wait4(shards[1].cmd.Process.Pid, nil, syscall.WUNTRACED, nil)
	must(t, err)

	// Its socket still takes connections, so only the probes can end this request.
	if l := up.Top(user); l.Source != "shard_down" || len(l.Items) == 0 {
		t.Errorf("%+v", l)
	}
	up.Post("/v1/ratings", user+",new,5", nil)
	if reason := up.Status().Shards.All[1].Error; !strings.Contains(reason, "has not answered") {
		t.Errorf("the status says %q", reason)
	}

	must(t, shards[1].cmd.Process.Signal(syscall.SIGCONT))
	up.WaitStatus("the shard is up", func(s api.Status) bool { return s.Shards.All[1].Up })
	syncShards(shards...)
	up.Answers(200, `"item":"new"`, "GET", "/v1/ratings?user="+user, "")
}
