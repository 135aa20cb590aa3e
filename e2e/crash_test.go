package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fancl/ingest"
	"fancl/internal/testutil/oracle"
	"fancl/store"
)

var (
	kills     = flag.Int("kills", 20, "SIGKILLs in the crash test")
	histories = flag.Int("histories", 2, "random histories that are read in another order of partitions")
)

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

// history makes up events with repeats, updates, deletions, merges and late arrivals.
type history struct {
	random   *rand.Rand
	want     oracle.Map
	now, bad int64
	recent   []delivery
}

// delivery tells the oracle of an event, and returns its message. It may be called again.
type delivery func() (key, value string)

func (h *history) next() (key, value string) {
	h.now++
	if len(h.recent) > 0 && h.random.IntN(10) == 0 {
		return h.recent[h.random.IntN(len(h.recent))]()
	}
	deliver := h.accountEvent
	if h.random.IntN(10) == 0 {
		deliver = h.visitorEvent
	}
	event := deliver()
	h.recent = append(h.recent[max(0, len(h.recent)-500):], event)
	return event()
}

// timeOf returns the second, which is even, at which so many events have happened.
func timeOf(events int64) int64 { return 1_600_000_000 + events/100*2 }

func (h *history) lateTime() int64 { return timeOf(h.now - h.random.Int64N(20_000)) }

// Each visit is merged into an account of its own. The accounts that are active move along with the visits.
const (
	visitEvents    = 1000
	activeAccounts = 150
	firstMerged    = 130 // the account of visit 0
)

// mergeTime returns when a visit ends.
func mergeTime(visit int64) int64 { return timeOf((visit+1)*visitEvents) + 1 }

// accountEvent never dates an account's deletion before the merge into it. What such a deletion erases depends on
// which of the two is read first, and they are in different partitions.
func (h *history) accountEvent() delivery {
	account := h.now/visitEvents + h.random.Int64N(activeAccounts)
	pair := oracle.Pair{User: fmt.Sprint("u", account), Item: fmt.Sprint("i", h.random.IntN(100))}
	at := h.lateTime()
	rating := float32(1 + h.random.IntN(5))
	kind := h.random.IntN(1000)
	return func() (string, string) {
		switch {
		case kind == 0 && at > mergeTime(account-firstMerged):
			h.want.Delete(oracle.Pair{User: pair.User}, at)
			return pair.User, fmt.Sprintf(`{"op":"delete_user","user":%q,"timestamp":%d}`, pair.User, at)
		case kind == 1:
			h.want.DeleteItem(pair.Item, at)
			return pair.Item, fmt.Sprintf(`{"op":"delete_item","item":%q,"timestamp":%d}`, pair.Item, at)
		case kind < 80:
			h.want.Delete(pair, at)
			const deletion = `{"op":"delete","user":%q,"item":%q,"timestamp":%d}`
			return pair.User, fmt.Sprintf(deletion, pair.User, pair.Item, at)
		case kind < 85:
			h.bad++
			return pair.User, "not an event"
		}
		h.want.Rate(pair, rating, at)
		if kind%2 == 0 {
			const typed = `{"user":%q,"item":%q,"rating":%v,"timestamp":%d,"type":"review"}`
			return pair.User, fmt.Sprintf(typed, pair.User, pair.Item, rating, at)
		}
		return pair.User, fmt.Sprintf("%s,%s,%v,%d", pair.User, pair.Item, rating, at)
	}
}

// visitorEvent is a rating by the visitor of the moment, or the merge that ends their visit.
// Their times are odd and decide the value, since partitions have no order to settle a tie.
func (h *history) visitorEvent() delivery {
	visit := h.now / visitEvents
	pair := oracle.Pair{User: fmt.Sprint("v", visit), Item: fmt.Sprint("i", h.random.IntN(100))}
	if h.random.IntN(50) == 0 {
		account := fmt.Sprint("u", firstMerged+visit)
		end := mergeTime(visit)
		return func() (string, string) {
			h.want.Merge(account, pair.User)
			return pair.User, fmt.Sprintf(`{"op":"merge","user":%q,"from":%q,"timestamp":%d}`, account, pair.User, end)
		}
	}
	at := h.lateTime() + 1
	rating := float32(1 + at%5)
	return func() (string, string) {
		h.want.Rate(pair, rating, at)
		return pair.User, fmt.Sprintf("%s,%s,%v,%d", pair.User, pair.Item, rating, at)
	}
}

// A consumer may read the partitions in any order, and the crash test's oracle must be right for each.
func TestTheCrashTestsHistoryEndsAlikeInAnyOrderOfPartitions(t *testing.T) {
	t.Parallel()
	parser, err := ingest.NewParser(ingest.Options{EventTypes: map[string]string{"review": "rate"}})
	must(t, err)
	for seed := range uint64(*histories) {
		h := &history{random: rand.New(rand.NewPCG(seed, 2))}
		var partitions [3]ingest.Batch
		for range 100_000 {
			key, value := h.next()
			_ = parser.Parse(&partitions[crc32.ChecksumIEEE([]byte(key))%3], []byte(value), 0) // some are no events
		}
		s, err := store.Open(t.Context(), t.TempDir())
		must(t, err)
		for _, partition := range h.random.Perm(len(partitions)) {
			must(t, s.Write(store.Batch{Events: partitions[partition].Events}))
		}
		got, snapshot := map[oracle.Pair]oracle.Rating{}, s.Snapshot()
		must(t, s.Close())
		for user, items := range snapshot.Index {
			for at, item := range items {
				pair := oracle.Pair{User: snapshot.Users[user], Item: snapshot.Items[item]}
				got[pair] = oracle.Rating{Value: snapshot.Values[user][at], Time: snapshot.Times[user][at] / 1e9}
			}
		}
		if difference := oracle.Difference(got, h.want.Ratings()); difference != "" {
			t.Errorf("seed %d: %s", seed, difference)
		}
	}
}

// writer sends ratings over HTTP, and remembers which were acknowledged.
type writer struct {
	user   string
	sent   int
	acked  []int
	direct []int // sent with no broker
}

func (w *writer) send(p *process) error {
	w.sent++
	if !slices.Contains(p.args, "--brokers") {
		w.direct = append(w.direct, w.sent)
	}
	// The time is after all of the history's, so that no item's deletion takes the rating.
	const event = `{"user":"%s-%d","item":"i%d","rating":3,"timestamp":1700000000,%s`
	line := fmt.Sprintf(event, w.user, w.sent/100, w.sent%100, w.details(w.sent))
	status, _, err := p.Try(http.MethodPost, "/v1/ratings", line)
	if err == nil && status == http.StatusOK {
		w.acked = append(w.acked, w.sent)
	}
	return err
}

// details returns the end of the writer's nth event.
func (w *writer) details(n int) string {
	return fmt.Sprintf(`"revenue":%d.5,"event_id":"%s/%[1]d","type":"review"}`, n, w.user)
}

// check takes the writer's ratings out of got, and counts those that bypassed the topic.
func (w *writer) check(t *testing.T, got map[oracle.Pair]oracle.Rating, events string) (direct int64) {
	t.Helper()
	pair := func(n int) oracle.Pair {
		return oracle.Pair{User: fmt.Sprint(w.user, "-", n/100), Item: fmt.Sprint("i", n%100)}
	}
	for _, n := range w.acked {
		if got[pair(n)].Value != 3 || !strings.Contains(events, fmt.Sprintf(",review,3,%d.5,%s/%[1]d\n", n, w.user)) {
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

// crashRun is a store that lives through many kills, and all that was sent to it.
type crashRun struct {
	t        *testing.T
	data     string
	broker   string
	producer *kgo.Client
	history  *history
	showings *shownHistory
	writers  [2]writer

	mu          sync.Mutex
	interrupted map[string]int // requests that a kill cut off, by what they did
}

// keepDoing repeats a request until it fails, as it does once the daemon is killed.
func (r *crashRun) keepDoing(what string, pause time.Duration, request func() error) {
	var err error
	for err == nil {
		time.Sleep(pause)
		err = request()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !strings.Contains(err.Error(), "refused") {
		r.interrupted[what]++
	}
}

// liveAndDie starts a daemon, keeps it busy in every way, and kills it.
func (r *crashRun) liveAndDie(withBroker bool) {
	flags := []string{"--schedule", "off", "--event-types", "review=rate", "--shown-retention", shownRetention}
	if withBroker {
		flags = append(flags, "--brokers", r.broker)
	}
	p := launch(r.t, r.data, flags...)
	random := r.history.random
	if random.IntN(10) > 0 {
		p.WaitReady() // the rest die while they load
	}
	var clients sync.WaitGroup
	for i := range r.writers {
		clients.Go(func() { r.keepDoing("writing", 3*time.Millisecond, func() error { return r.writers[i].send(p) }) })
	}
	for what, path := range map[string]string{"training": "/v1/train?wait=true", "compacting": "/v1/compact"} {
		post := func() error {
			_, _, err := p.Try(http.MethodPost, path, "")
			return err
		}
		clients.Go(func() { r.keepDoing(what, 5*time.Millisecond, post) })
	}
	for range 1 + random.IntN(12) {
		records := make([]*kgo.Record, 200)
		for i := range records {
			records[i] = kgo.KeyStringRecord(r.history.next())
		}
		records = append(records, r.showings.records(10)...)
		must(r.t, r.producer.ProduceSync(r.t.Context(), records...).FirstErr())
		time.Sleep(time.Duration(random.IntN(40_000)) * time.Microsecond)
	}
	p.Kill()
	clients.Wait()
	for _, word := range []string{"panic", "damaged", "cannot serve"} {
		if strings.Contains(p.Log(), word) {
			r.t.Fatal(p.Log())
		}
	}
}

// check compares the store with the oracle, and its count of events with the topic's offsets.
func (r *crashRun) check(kills int) {
	t, h := r.t, r.history
	mustFancl(t, "check", "--data", r.data)
	p := serve(t, r.data, "--schedule", "off", "--event-types", "review=rate", "--shown-retention", shownRetention, "--brokers", r.broker)
	defer p.Stop()
	p.Train() // waits for the topic; the next lives start warm, and so reach publishing
	got, events, status := p.Ratings(), p.Get("/v1/export/events", nil), p.Status()
	sent := offsetsOf(status) + r.writers[0].check(t, got, events) + r.writers[1].check(t, got, events)
	difference := oracle.Difference(got, h.want.Ratings())
	if difference != "" || status.Rejected != h.bad || status.Events+status.Rejected != sent {
		t.Fatalf("after %d kills: %s; %d rejected of %d bad; %d taken of %d sent",
			kills, difference, status.Rejected, h.bad, status.Events, sent)
	}
	r.showings.check(t, p)
	t.Logf("%d kills: %d events, %d acknowledged writes, model %d; interrupted %v",
		kills, h.now, len(r.writers[0].acked)+len(r.writers[1].acked), status.Model.Version, r.interrupted)
}

// Every third life has no broker, so its writes go straight to the store.
func TestSIGKILLLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	r := &crashRun{
		t:           t,
		data:        t.TempDir(),
		broker:      b.Addr,
		producer:    b.Client(kgo.ProducerLinger(0)),
		history:     &history{random: rand.New(rand.NewPCG(1, 2))},
		showings:    newShownHistory(),
		writers:     [2]writer{{user: "x"}, {user: "y"}},
		interrupted: map[string]int{},
	}
	for life := range *kills {
		r.liveAndDie(life%3 > 0)
		if life%50 == 9 || life == *kills-1 {
			r.check(life + 1)
		}
	}
	// On a busy machine a daemon may die before it has done much, so some more kills may be needed.
	for life := *kills; r.missedSomething(); life++ {
		if life == *kills+100 {
			t.Fatalf("the kills missed something: %v", r.interrupted)
		}
		r.liveAndDie(life%3 > 0)
		r.check(life + 1)
	}
}

func (r *crashRun) missedSomething() bool {
	return r.interrupted["training"] == 0 || r.interrupted["compacting"] == 0 || len(r.writers[0].acked) == 0
}
