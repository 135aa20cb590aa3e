package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/internal/testutil/oracle"
)

var kills = flag.Int("kills", 20, "SIGKILLs in the crash test")

// Ratings returns all that the store holds.
func (p *process) Ratings() map[oracle.Pair]oracle.Rating {
	p.t.Helper()
	all := map[oracle.Pair]oracle.Rating{}
	for line := range strings.Lines(p.Get("/v1/export/ratings?format=jsonl", nil)) {
		var r struct {
			oracle.Pair
			Rating    float32
			Timestamp time.Time
		}
		must(p.t, json.Unmarshal([]byte(line), &r))
		all[r.Pair] = oracle.Rating{Value: r.Rating, Time: r.Timestamp.Unix()}
	}
	return all
}

// history makes up events with repeats, updates, deletions and late arrivals.
type history struct {
	random   *rand.Rand
	want     oracle.Map
	now, bad int64
	recent   []func() (key, value string)
}

func (h *history) next() (key, value string) {
	h.now++
	if len(h.recent) > 0 && h.random.IntN(10) == 0 {
		return h.recent[h.random.IntN(len(h.recent))]()
	}
	pair := oracle.Pair{User: fmt.Sprint("u", h.random.IntN(150)), Item: fmt.Sprint("i", h.random.IntN(100))}
	at, rating, kind := 1_600_000_000+(h.now-h.random.Int64N(20_000))/100, float32(1+h.random.IntN(5)), h.random.IntN(1000)
	event := func() (string, string) {
		switch {
		case kind == 0:
			h.want.Delete(oracle.Pair{User: pair.User}, at)
			return pair.User, fmt.Sprintf(`{"op":"delete_user","user":%q,"timestamp":%d}`, pair.User, at)
		case kind < 80:
			h.want.Delete(pair, at)
			return pair.User, fmt.Sprintf(`{"op":"delete","user":%q,"item":%q,"timestamp":%d}`, pair.User, pair.Item, at)
		case kind < 85:
			h.bad++
			return pair.User, "not an event"
		}
		h.want.Rate(pair, rating, at)
		return pair.User, fmt.Sprintf("%s,%s,%v,%d", pair.User, pair.Item, rating, at)
	}
	h.recent = append(h.recent[max(0, len(h.recent)-500):], event)
	return event()
}

// writer sends ratings over HTTP, and remembers which were acknowledged.
type writer struct {
	user   string
	sent   int
	acked  []int
	direct []int // sent with no broker
}

func (w *writer) send(p *process) error {
	if w.sent++; !slices.Contains(p.args, "--brokers") {
		w.direct = append(w.direct, w.sent)
	}
	status, _, err := p.Try(http.MethodPost, "/v1/ratings", fmt.Sprintf("%s-%d,i%d,3,1600000000", w.user, w.sent/100, w.sent%100))
	if err == nil && status == http.StatusOK {
		w.acked = append(w.acked, w.sent)
	}
	return err
}

// check takes the writer's ratings out of got, and counts those that bypassed the topic.
func (w *writer) check(t *testing.T, got map[oracle.Pair]oracle.Rating) (direct int64) {
	t.Helper()
	pair := func(n int) oracle.Pair {
		return oracle.Pair{User: fmt.Sprint(w.user, "-", n/100), Item: fmt.Sprint("i", n%100)}
	}
	for _, n := range w.acked {
		if got[pair(n)].Value != 3 {
			t.Fatalf("the acknowledged write %v is lost", pair(n))
		}
	}
	for _, n := range w.direct {
		direct += int64(got[pair(n)].Value) / 3
	}
	for n := range w.sent {
		delete(got, pair(n+1))
	}
	return direct
}

// Every third life has no broker, so its writes go straight to the store.
func TestSIGKILLLosesAndRepeatsNothing(t *testing.T) {
	b, data := startBroker(t), t.TempDir()
	h, writers := &history{random: rand.New(rand.NewPCG(1, 2))}, []*writer{{user: "x"}, {user: "y"}}
	producer, err := kgo.NewClient(kgo.SeedBrokers(b.Addr), kgo.DefaultProduceTopic(eventsTopic), kgo.ProducerLinger(0))
	must(t, err)
	defer producer.Close()
	flags, interrupted := []string{"--schedule", "off", "--brokers", b.Addr}, map[string]int{}
	for life := range *kills {
		p := launch(t, data, flags[:2+2*min(life%3, 1)]...)
		if h.random.IntN(10) > 0 {
			p.WaitReady() // the rest die while they load
		}
		var clients sync.WaitGroup
		var mu sync.Mutex
		loop := func(name string, pause time.Duration, do func() error) {
			clients.Go(func() {
				for {
					time.Sleep(pause)
					if err := do(); err != nil {
						mu.Lock()
						defer mu.Unlock()
						if !strings.Contains(err.Error(), "refused") {
							interrupted[name]++
						}
						return
					}
				}
			})
		}
		for _, w := range writers {
			loop("writing", 3*time.Millisecond, func() error { return w.send(p) })
		}
		for name, path := range map[string]string{"training": "/v1/train?wait=true", "compacting": "/v1/compact"} {
			loop(name, 5*time.Millisecond, func() error { _, _, err := p.Try(http.MethodPost, path, ""); return err })
		}
		for range 1 + h.random.IntN(12) {
			records := make([]*kgo.Record, 200)
			for i := range records {
				records[i] = kgo.KeyStringRecord(h.next())
			}
			must(t, producer.ProduceSync(t.Context(), records...).FirstErr())
			time.Sleep(time.Duration(h.random.IntN(40_000)) * time.Microsecond)
		}
		p.Kill()
		clients.Wait()
		if strings.Contains(p.Log(), "panic") || strings.Contains(p.Log(), "damaged") || strings.Contains(p.Log(), "cannot serve") {
			t.Fatalf("life %d:\n%s", life, p.Log())
		}
		if life%50 != 9 && life != *kills-1 {
			continue
		}
		mustFancl(t, "check", "--data", data)
		p = serve(t, data, flags...)
		p.Train() // waits for the topic; the next lives start warm, and so reach publishing
		got, status := p.Ratings(), p.Status()
		sent := offsetsOf(status) + writers[0].check(t, got) + writers[1].check(t, got)
		if difference := oracle.Difference(got, h.want.Ratings()); difference != "" || status.Rejected != h.bad || status.Events+status.Rejected != sent {
			t.Fatalf("after %d kills: %s; %d rejected of %d bad; %d taken of %d sent", life+1, difference, status.Rejected, h.bad, status.Events, sent)
		}
		t.Logf("%d kills: %d events, %d acknowledged writes, model %d; interrupted %v", life+1, h.now, len(writers[0].acked)+len(writers[1].acked), p.Status().Model.Version, interrupted)
		p.Stop()
	}
	if interrupted["training"] == 0 || interrupted["compacting"] == 0 || len(writers[0].acked) == 0 {
		t.Errorf("the kills missed something: %v", interrupted)
	}
}
