package shard

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/training/modelstore"
	"fancl/internal/training/trainer"
	"fancl/model"
	"fancl/store"
)

// cluster is some shards on one topic. It writes what the daemon's routes would, and keeps a clock of its own.
type cluster struct {
	t       *testing.T
	random  *rand.Rand
	topic   topic
	shards  []*reader
	folders []string
	down    int // the number of a shard that reads nothing, or -1
	now     int64

	people     []*person // who have not been deleted
	erased     []string
	values     []float32 // of the ratings that those had when they were deleted; each rating has its own
	placements []string  // the same, of their showings
	rated      int
}

type person struct {
	id    []byte
	ahead int64 // of their clock
	// Only the route finds a merge that is dated ahead, and so ends it in whatever order a shard reads the two.
	needsRoute bool
}

func newCluster(t *testing.T, seed uint64, shards int) *cluster {
	c := &cluster{t: t, random: rand.New(rand.NewPCG(seed, 0)), down: -1, now: 1.7e18}
	for number := range shards {
		c.addShard(Shard{Number: number, Count: shards})
	}
	for range 8 {
		c.people = append(c.people, c.newPerson())
	}
	return c
}

func (c *cluster) addShard(s Shard) {
	c.shards = append(c.shards, &reader{Handover: Handover{Shard: s, Produce: c.topic.produce}})
	c.folders = append(c.folders, c.t.TempDir())
	c.restart(len(c.shards) - 1)
}

func (c *cluster) restart(number int) {
	old := c.shards[number]
	if old.Store != nil {
		must(c.t, old.Store.Close())
	}
	db, err := store.OpenWith(c.t.Context(), c.folders[number], store.Options{Repeats: store.KeepRepeats})
	must(c.t, err)
	c.t.Cleanup(func() { db.Close() })
	c.shards[number] = &reader{Handover: Handover{Shard: old.Shard, Store: db, Produce: old.Produce}, offsets: old.offsets}
}

func (c *cluster) newPerson() *person {
	ahead := []time.Duration{0, 0, 20 * time.Second, 10 * time.Minute, 20 * time.Hour}[c.random.IntN(5)]
	return &person{id: fmt.Appendf(nil, "person-%08x", c.random.Uint32()), ahead: int64(ahead)}
}

// send writes events to the topic, and lets the shards that are up read them.
func (c *cluster) send(events ...store.Event) {
	must(c.t, c.topic.produce(c.t.Context(), events))
	up := slices.DeleteFunc(slices.Clone(c.shards), func(r *reader) bool { return r.Shard.Number == c.down })
	settle(c.t, &c.topic, up, c.random)
}

// route sends the events that a user's shard makes. If that is down, another makes them, and has them reach ahead.
func (c *cluster) route(user []byte, eventsOf func(*store.Store) []store.Event) {
	owner := c.shards[0].Shard.ownerOf(user)
	if owner != c.down {
		c.send(eventsOf(c.shards[owner].Store)...)
		return
	}
	events := eventsOf(c.shards[(owner+1)%len(c.shards)].Store)
	events[0].Reach = store.ReachAhead
	c.send(events...)
}

func (c *cluster) rate(p *person) {
	c.rated++
	item := fmt.Append(nil, c.random.IntN(6))
	list := &store.Shown{Items: []string{string(item)}, Placement: fmt.Sprintf("placement-%04d", c.rated)}
	c.send(store.Event{Op: store.OpShown, User: p.id, Shown: list, Time: c.now + p.ahead - 1},
		store.Event{User: p.id, Item: item, Rating: 3 + float32(c.rated)/1024, Time: c.now + p.ahead})
}

func (c *cluster) merge(into, from *person) {
	merge := store.Event{Op: store.OpMerge, User: into.id, From: from.id, Time: c.now}
	switch c.random.IntN(3) {
	case 0:
		c.route(from.id, func(db *store.Store) []store.Event {
			return []store.Event{db.Merge(string(into.id), string(from.id), c.now)}
		})
	case 1: // it has no time of its own
		merge.Reach = store.ReachAhead
		c.send(merge)
	default: // the visitor's clock dates it
		merge.Time += from.ahead
		into.needsRoute = true
		c.send(merge)
	}
}

func (c *cluster) erase(p *person) {
	id := string(p.id)
	c.erased = append(c.erased, id)
	c.values = append(c.values, c.shards[c.shards[0].Shard.Owner(id)].Store.Ratings(id).Values...)
	for _, showing := range c.shards[c.shards[0].Shard.Owner(id)].Store.Showings().Of(id) {
		c.placements = append(c.placements, showing.Placement)
	}
	if p.needsRoute || c.random.IntN(2) == 0 {
		c.route(p.id, func(db *store.Store) []store.Event { return db.Deletion(id, "", c.now) })
	} else {
		c.send(store.Event{Op: store.OpDeleteUser, Reach: store.ReachAhead, User: p.id, Time: c.now})
	}
	*p = *c.newPerson()
}

// step does one random thing. The first three people have accounts, and the others are visitors.
func (c *cluster) step() {
	c.now += int64(time.Second)
	account, visitor := c.people[c.random.IntN(3)], c.people[3+c.random.IntN(5)]
	shard := c.random.IntN(len(c.shards))
	switch n := c.random.IntN(40); {
	case n < 6:
		c.rate(account)
	case n < 22:
		c.rate(visitor)
	case n < 30:
		c.merge(account, visitor)
	case n < 33:
		c.erase(account)
	case n < 34 && c.down < 0:
		c.erase(visitor)
	case n < 35:
		must(c.t, c.shards[shard].Store.Compact(c.t.Context()))
	case n < 36:
		c.restart(shard)
	case n < 37 && c.down < 0:
		c.shards[shard].offsets = [partitions]int{} // it reads the topic again
	case len(c.shards) > 1 && c.down < 0:
		c.down = shard
	default:
		c.down = -1
		c.send()
	}
}

// traces returns the places that have an erased id: a file of a shard's folder, its backup, or a user's ratings.
func (c *cluster) traces() (found []string) {
	for number, r := range c.shards {
		var backup bytes.Buffer
		must(c.t, r.Store.Backup(&backup))
		places := map[string]string{"the backup": backup.String(), "the ratings": strings.Join(ratingsIn(r.Store), "\n")}
		files, err := os.ReadDir(c.folders[number])
		must(c.t, err)
		for _, file := range files {
			content, err := os.ReadFile(filepath.Join(c.folders[number], file.Name()))
			must(c.t, err)
			places[file.Name()] = string(content)
		}
		for place, content := range places {
			for _, id := range c.erased {
				if strings.Contains(content, id) {
					found = append(found, fmt.Sprintf("%s is in %s of shard %v", id, place, r.Shard))
				}
			}
		}
	}
	return found
}

// checkErased brings all shards up to date, compacts them, and looks for what is left of the erased.
func (c *cluster) checkErased() {
	c.t.Helper()
	c.down = -1
	c.send()
	for _, r := range c.shards {
		must(c.t, r.Store.Compact(c.t.Context()))
		for _, values := range r.Store.Snapshot().Values {
			if at := slices.IndexFunc(values, func(v float32) bool { return slices.Contains(c.values, v) }); at >= 0 {
				c.t.Errorf("shard %v has the erased rating %v", r.Shard, values[at])
			}
		}
	}
	c.checkNoShowings()
	c.checkNoTraces()
}

func (c *cluster) checkNoShowings() {
	c.t.Helper()
	for _, r := range c.shards {
		for user, showings := range r.Store.Showings().All() {
			if slices.ContainsFunc(showings, func(s store.Showing) bool { return slices.Contains(c.placements, s.Placement) }) {
				c.t.Errorf("shard %v has an erased showing among those of %s: %v", r.Shard, user, showings)
			}
		}
	}
}

func (c *cluster) checkNoTraces() {
	c.t.Helper()
	if found := c.traces(); len(found) > 0 {
		c.t.Error(strings.Join(found, "\n"))
	}
}

func TestADeletedUserIsInNoFileOfAnyShard(t *testing.T) {
	for seed := range uint64(18) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, seed, 1+int(seed%3))
			for range 80 {
				c.step()
			}
			c.checkErased()

			// The topic is read again by each shard, and by a new daemon.
			for _, r := range c.shards {
				r.offsets = [partitions]int{}
			}
			c.addShard(Shard{})
			c.checkErased()
		})
	}
}

// train makes a run on the first shard's store, and returns the trainer.
func (c *cluster) train() *trainer.Trainer {
	models, err := modelstore.Open(c.shards[0].Store, modelstore.Options{Keep: 2, Serve: func(*model.Model, api.Model) {}})
	must(c.t, err)
	runs, err := trainer.New(models, trainer.Options{})
	must(c.t, err)
	ctx, stop := context.WithCancel(c.t.Context())
	var running sync.WaitGroup
	running.Go(func() { runs.Run(ctx) })
	defer running.Wait()
	defer stop()
	_, err = runs.Train(ctx, false)
	must(c.t, err)
	return runs
}

func TestADeletedUserIsInNoRecordOfARun(t *testing.T) {
	const users, items = 150, 600
	for seed := range uint64(2) {
		c := newCluster(t, seed, 1)
		var events []store.Event
		for n := range users * 6 {
			item := fmt.Append(nil, c.random.IntN(30))
			events = append(events, store.Event{User: userID(n % users), Item: item, Rating: float32(1 + n%5), Time: c.now})
		}
		c.send(events...)
		for range 30 {
			c.step()
		}

		typist, crawler := c.people[0], c.people[1]
		events = []store.Event{{User: typist.id, Item: []byte("7"), Rating: 9999, Time: c.now + int64(23*time.Hour)}}
		for item := range items {
			events = append(events, store.Event{User: crawler.id, Item: fmt.Append(nil, item), Rating: 2.5, Time: c.now + crawler.ahead})
		}
		c.send(events...)
		runs := c.train()
		names := func() (count int) {
			answers, err := json.Marshal([]any{runs.Models(), runs.Status()})
			must(t, err)
			return bytes.Count(answers, []byte("person-"))
		}
		if names() != 4 {
			t.Fatalf("seed %d: the run does not name a stray and a crawler: %+v", seed, runs.Status().Last.LeftOut)
		}

		c.now++
		c.erase(typist)
		c.erase(crawler)
		if names() > 0 || len(c.traces()) == 0 {
			t.Errorf("seed %d: before a compaction, the answers have %d names and the files %d", seed, names(), len(c.traces()))
		}
		c.checkErased()
		must(t, runs.Release()) // this writes the record of runs again, from memory
		c.checkNoTraces()
		if left := runs.Status().Last.LeftOut; left.Strays != 1 || left.Crawlers != 1 {
			t.Errorf("seed %d: the counts are lost: %+v", seed, left)
		}
	}
}

func TestADeletedItemThatOneShardsUserRatesIsBackOnAllShards(t *testing.T) {
	c := newCluster(t, 1, 3)
	item := []byte("kettle")
	expect := func(deleted bool, events ...store.Event) {
		t.Helper()
		c.send(events...)
		for number := range c.shards {
			c.restart(number)
			db := c.shards[number].Store
			if d := db.Description(db.Item("kettle").Number); d.Deleted != deleted || d.Hidden {
				t.Errorf("after %d events, shard %d has %+v", db.Stats().Events, number, d)
			}
		}
	}
	rating := func(time int64) store.Event { return store.Event{User: userID(0), Item: item, Rating: 1, Time: time} }
	deletion := func(time int64) store.Event { return store.Event{Op: store.OpDeleteItem, Item: item, Time: time} }
	expect(true, rating(5), deletion(10))
	expect(false, rating(20))
	expect(true, deletion(30))
	c.send(rating(50))
	expect(false, deletion(40)) // it arrives late
}
