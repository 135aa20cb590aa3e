package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/kafka"
	"fancl/internal/testutil/broker"
)

// batchOf returns the bodies that ask for the lists of u0, u1, ..., and for their predictions of one item.
func batchOf(t *testing.T, users int) (lists, pairs string) {
	var ids []string
	var asked []map[string]string
	for user := range users {
		ids = append(ids, fmt.Sprint("u", user))
		asked = append(asked, map[string]string{"user": ids[user], "item": "i7"})
	}
	batch, err := json.Marshal(map[string]any{"users": ids, "sort": "taste", "n": 3, "exclude": []string{"i2"}})
	must(t, err)
	predictions, err := json.Marshal(map[string]any{"pairs": asked})
	must(t, err)
	return string(batch), string(predictions)
}

func TestShardsAnswerAsOneDaemonDoes(t *testing.T) {
	t.Parallel()
	const users = 60
	lines := twoTastes(users)
	b := startBroker(t)
	b.Produce(append(lines, "not an event")...)
	whole := serve(t, t.TempDir(), "--brokers", b.Addr, "--models-topic", "models", "--schedule", "off")
	whole.Train()
	set := newShardSet(t, b, 2, "--api-key", "full", "--read-key", "read")
	shards := set.Start()
	replica := set.Replica(1)
	for _, p := range shards {
		p.WaitModel(1)
		if s := p.Status(); s.Role != "shard" || s.Users < users/4 || s.Training != nil || s.Rejected != 1 {
			t.Errorf("%+v", s)
		}
	}
	expectRatingsOf(whole, shards...)
	expectRatingsOf(whole, shards[0], replica)

	lists, pairs := batchOf(t, users+2)
	requests := [][2]string{{"/v1/recommend/batch", lists}, {"/v1/predict", pairs}, {"/v1/similar?item=i3"}}
	for _, user := range []string{set.User("u", 0), set.User("u", 1)} {
		requests = append(requests,
			[2]string{"/v1/recommend?sort=taste&user=" + user},
			[2]string{"/v1/predict?item=i4&user=" + user},
			[2]string{"/v1/ratings?user=" + user},
			[2]string{"/v1/similar?item=i3&user=" + user},
			[2]string{"/v1/similar", `{"item":"i3","max_per":"brand:1","user":"` + user + `"}`},
			[2]string{"/v1/recommend?n=0&user=" + user},
			[2]string{"/v1/recommend?model=9&user=" + user},
			[2]string{"/v1/recommend", `{"sort":"rating","user":"` + user + `","ratings":[{"item":"i1","rating":5}]}`},
			[2]string{"/v1/recommend", `{"sort":"taste","candidates":[],"user":"` + user + `"}`},
		)
	}
	for _, p := range append(shards, replica) {
		p.Key = "read"
		for _, request := range requests {
			method := map[bool]string{true: http.MethodGet, false: http.MethodPost}[request[1] == ""]
			status, want, err := whole.Try(method, request[0], request[1])
			must(t, err)
			p.Answers(status, want, method, request[0], request[1])
		}
		p.Answers(200, `"reasons":[{`, "GET", "/v1/explain?item=i4&user="+set.User("u", 1), "")
		p.Answers(403, "read-only", "DELETE", "/v1/users?user="+set.User("u", 1), "")
		p.Answers(403, "read-only", "GET", "/v1/audience?item=i4", "")
		p.Key = "full"
		const audience = "/v1/audience?item=i4&include_rated&offset=3&n=20"
		_, want, err := whole.Try("GET", audience, "")
		must(t, err)
		if strings.Count(want, `"user"`) != 20 {
			t.Errorf("one daemon gives the audience %s", want)
		}
		p.Answers(200, want, "GET", audience, "")
	}

	first := shards[0]
	first.Answers(409, "fancl publish", "POST", "/v1/train", "")
	first.WaitStatus("shard 1 is up", func(s api.Status) bool { return s.Shards.All[1].Up })
	first.Answers(200, `fancl_shard_up{shard="1"} 1`, "GET", "/metrics", "")
	r := fancl(t, "export", "ratings", "--server", first.URL, "--api-key", "read")
	if !strings.Contains(r.Stderr, "only the users of shard 0/2") {
		t.Errorf("%+v", r)
	}
}

func TestWritesCrossShards(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	set := newShardSet(t, b, 2)
	shards := set.Start()
	whole := serve(t, t.TempDir(), "--schedule", "off") // gets each request too, and no message of theirs
	write := func(p *process, method, path, body string) {
		t.Helper()
		whole.Must(method, path, body, nil)
		p.Must(method, path, body, nil)
		expectRatingsOf(whole, shards...) // with no wait: a write shows on every shard once it is answered
	}
	event := func(user, item string, rating int, time int64) string {
		return fmt.Sprintf(`{"user":%q,"item":%q,"rating":%d,"timestamp":%d}`+"\n", user, item, rating, time)
	}
	const past = 1_700_000_000
	ahead := time.Now().Add(time.Hour).Unix()
	ann, bob, visitor, other := set.User("ann", 0), set.User("bob", 1), set.User("v", 1), set.User("w", 0)
	account, cookie := set.User("a", 0), set.User("c", 1)
	write(shards[0], "POST", "/v1/ratings",
		event(account, "tie", 1, past)+event(cookie, "tie", 5, past)+
			event(ann, "tie", 1, past)+event(visitor, "tie", 5, past)+
			event(ann, "older", 1, past)+event(visitor, "older", 4, past+1)+
			event(ann, "newer", 1, past+1)+event(visitor, "newer", 4, past)+
			event(visitor, "own", 3, past)+event(other, "gone", 2, ahead)+event(other, "kept", 2, past)+
			event(bob, "gone", 2, ahead)+event(bob, "single", 2, ahead)+event(bob, "last", 2, ahead))

	write(shards[0], "DELETE", "/v1/ratings?item=single&user="+bob, "")
	write(shards[0], "DELETE", "/v1/items?item=gone", "")
	write(shards[0], "DELETE", "/v1/users?user="+bob, "")
	write(shards[0], "POST", "/v1/users/merge?user="+account+"&from="+cookie, "")
	write(shards[0], "POST", "/v1/users/merge?user="+ann+"&from="+visitor, "")
	write(shards[1], "POST", "/v1/ratings", `{"op":"merge","user":"`+visitor+`","from":"`+other+`"}`)
	// There and back again, and once more.
	write(shards[1], "POST", "/v1/users/merge?user="+visitor+"&from="+ann, "")
	write(shards[1], "POST", "/v1/users/merge?user="+ann+"&from="+visitor, "")

	late := event(visitor, "late", 5, past)
	whole.Post("/v1/ratings", late, nil)
	b.Produce(late)
	syncShards(shards...)
	syncShards(shards...)
	expectRatingsOf(whole, shards...)
	shards[1].Answers(200, `"total":6`, "GET", "/v1/ratings?user="+ann, "")

	shards[1].Post("/v1/compact", "", nil)
	shards[1] = shards[1].Restart()
	expectRatingsOf(whole, shards...)

	// A replay settles a tie among several merges by the order of the partitions, so a later rating ends ann's.
	write(shards[0], "POST", "/v1/ratings", event(ann, "tie", 2, past+2))

	// From two shards to three, as docs/scaling.md has it.
	three := newShardSet(t, b, 3).Start()
	for range 2 {
		syncShards(slices.Concat(three, shards)...)
	}
	expectRatingsOf(whole, three...)
	expectRatingsOf(whole, shards...)
}

func TestShardsPublishAndRollBackTogether(t *testing.T) {
	t.Parallel()
	lines := twoTastes(80)
	_, good := modelFile(t, lines)
	_, flat := modelFile(t, withoutTaste(lines))
	b := startBroker(t)
	b.Produce(lines...)
	set := newShardSet(t, b, 2, "--top-topic", "top")
	shards := set.Start()
	run := func(p *process, version uint64, args ...string) {
		t.Helper()
		mustFancl(t, append(args, "--server", p.URL)...)
		for _, p := range shards {
			if !p.Exited() && p.Status().Model.Version != version {
				t.Fatalf("after %v, %s serves model %d, want %d", args, p.URL, p.Status().Model.Version, version)
			}
		}
	}
	run(shards[1], 1, "publish", good)
	shards[0].Refuses(flat, "clearly worse")
	run(shards[0], 2, "publish", good)
	run(shards[0], 3, "publish", "--force", flat)
	run(shards[1], 2, "rollback")
	run(shards[0], 1, "rollback")

	// A shard that never saw a version must not give it to another model.
	shards[1].Stop()
	run(shards[0], 4, "publish", good)
	run(shards[0], 2, "rollback", "2")
	shards[1] = shards[1].Restart()
	shards[1].WaitModel(2)
	run(shards[1], 5, "publish", good)

	file := filepath.Join(t.TempDir(), "out")
	mustFancl(t, "export", "model", "-o", file, "--server", set.Replica(0).URL)
	if readFile(t, file) != readFile(t, good) {
		t.Error("a new replica does not serve the last published model")
	}
	for _, p := range shards {
		p.until("it has written its lists", func() bool {
			return regexp.MustCompile(`"model":5,.*to the top topic`).MatchString(p.Log())
		})
	}
	if listed := usersWithLists(t, b, "top"); listed != 80 {
		t.Errorf("the top topic has the lists of %d users, want those of both shards", listed)
	}
}

// usersWithLists counts the keys whose latest message is no tombstone.
func usersWithLists(t *testing.T, b *broker.Broker, topic string) int {
	client, err := kafka.New(kafka.Options{Brokers: []string{b.Addr}})
	must(t, err)
	defer client.Close()
	users := map[string]bool{}
	must(t, client.Scan(t.Context(), topic, func(record *kafka.Record) {
		users[string(record.Key)] = true
		if record.Value == nil {
			delete(users, string(record.Key))
		}
	}))
	return len(users)
}

func TestAVisitorsEventsAddUpAcrossShards(t *testing.T) {
	t.Parallel()
	set := newShardSet(t, startBroker(t), 2, "--feedback", "implicit", "--event-types", "view=1,purchase=8")
	shards := set.Start()
	ann, visitor := set.User("ann", 0), set.User("v", 1)
	events := fmt.Sprintf(`{"user":%[1]q,"item":"kettle","type":"view","timestamp":1700000001}
{"user":%[1]q,"item":"kettle","type":"view","timestamp":1700000002}
{"user":%[2]q,"item":"kettle","type":"purchase","timestamp":1700000003}`, visitor, ann)
	shards[0].Post("/v1/ratings", events, nil)
	shards[0].Post("/v1/users/merge?user="+ann+"&from="+visitor, "", nil)
	shards[1].Answers(200, `"rating":10,`, "GET", "/v1/ratings?user="+ann, "")

	// Neither a replay nor a new replica, which hands them over again, counts any twice.
	shards[0].Post("/v1/ratings", events, nil)
	replica := serve(t, t.TempDir(), set.flags(1)...)
	syncShards(replica, shards[1], shards[0])
	replica.Answers(200, `"rating":10,`, "GET", "/v1/ratings?user="+ann, "")
	if kept := exportedRatings(shards[1], replica); len(kept) > 0 {
		t.Errorf("the visitor's shard still has %q", kept)
	}
}
