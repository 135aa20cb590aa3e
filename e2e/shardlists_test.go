package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/internal/cluster/shard"
	"fancl/internal/support/ndcg"
	"fancl/internal/testutil/dataset"
)

// timedEvent is an event as the tests of lists in time order read and send it.
type timedEvent struct {
	User      string  `json:"user"`
	Item      string  `json:"item"`
	Rating    float32 `json:"rating"`
	Timestamp int64   `json:"timestamp"`
}

func asJSONLines(t *testing.T, events []timedEvent) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	for _, event := range events {
		must(t, encoder.Encode(event))
	}
	return text.String()
}

// gainOfLists returns the sum, over the users who like any of the events' items, of their lists' NDCG@10.
func gainOfLists(p *process, events []timedEvent) (sum float64) {
	liked := map[string][]string{}
	users := []string{}
	for _, event := range events {
		if event.Rating < 4 {
			continue
		}
		if liked[event.User] == nil {
			users = append(users, event.User)
		}
		liked[event.User] = append(liked[event.User], event.Item)
	}
	body, err := json.Marshal(map[string]any{"users": users})
	must(p.t, err)
	var answer struct{ Results []list }
	p.Post("/v1/recommend/batch", string(body), &answer)
	for i, l := range answer.Results {
		sum += ndcg.Of(l.ids(), liked[users[i]], ndcg.Length)
	}
	return sum
}

// trendOf returns the trending items in order, and their shares.
func trendOf(p *process) [][]scoredItem {
	var answer struct{ Items []scoredItem }
	p.Get("/v1/trending?n=5", &answer)
	return [][]scoredItem{answer.Items}
}

// waitForTrend waits until the shards have copied each other's latest events.
func waitForTrend(whole *process, shards ...*process) {
	const listLag = 250 * time.Millisecond // by which any daemon's lists may lag other users' events
	syncShards(shards...)
	time.Sleep(listLag)
	for _, p := range shards {
		p.until("it has the trend of all users", func() bool { return disagreement(trendOf(whole), trendOf(p)) == "" })
	}
}

// expectListsScoreAlike fits the first 80 % of the events. It sends the rest in steps, and scores
// the lists of one daemon and of two shards on each step before they have seen it.
func expectListsScoreAlike(t *testing.T, events []timedEvent, steps int) (whole *process, shards []*process) {
	b := startBroker(t)
	whole = serve(t, t.TempDir(), "--brokers", b.Addr, "--models-topic", "models", "--schedule", "off")
	early, late := events[:len(events)*4/5], events[len(events)*4/5:]
	whole.Post("/v1/ratings", asJSONLines(t, early), nil)
	whole.Train()
	shards = newShardSet(t, b, 2, "--api-key", "key").Start()
	expectNextListsScoreAlike(t, whole, shards, late, steps)
	return whole, shards
}

func expectNextListsScoreAlike(t *testing.T, whole *process, shards []*process, late []timedEvent, steps int) {
	var want, got float64
	for step := range slices.Chunk(late, len(late)/steps) {
		waitForTrend(whole, shards...)
		want += gainOfLists(whole, step)
		got += gainOfLists(shards[0], step)
		whole.Post("/v1/ratings", asJSONLines(t, step), nil)
	}
	t.Logf("the shards' lists score %.4f of one daemon's (%.1f beside %.1f)", got/want, got, want)
	if want == 0 || math.Abs(got/want-1) > 0.02 {
		t.Error("they differ by over 2 %")
	}
}

// fashions returns likes, oldest first, of which half go to a few items that change as time passes.
func fashions(random *rand.Rand) (events []timedEvent) {
	const count, users, items, lifetime = 25_000, 3000, 400, 1500
	for n := range count {
		user := random.IntN(users)
		item := user%8 + 8*random.IntN(items/8)
		if random.IntN(2) == 0 {
			item = (n/lifetime*37 + int(4*random.ExpFloat64())) % items
		}
		events = append(events, timedEvent{
			User:      fmt.Sprint("u", user),
			Item:      fmt.Sprint("i", item),
			Rating:    float32(5 - random.IntN(2) - 3*(random.IntN(8)/7)),
			Timestamp: 1_700_000_000 + 60*int64(n),
		})
	}
	return events
}

func TestShardsFollowTheTrendOfAllUsers(t *testing.T) {
	t.Parallel()
	events := fashions(rand.New(rand.NewPCG(1, 2)))
	whole, shards := expectListsScoreAlike(t, events, 5)

	// A new item takes off among one shard's users, and later they are deleted.
	var fans []timedEvent
	for n := 0; len(fans) < 100; n++ {
		if fan := fmt.Sprint("fan", n); (shard.Shard{Number: 1, Count: 2}).Owns(fan) {
			fans = append(fans, timedEvent{fan, "hit", 5, events[len(events)-1].Timestamp + int64(n)})
		}
	}
	whole.Post("/v1/ratings", asJSONLines(t, fans), nil)
	waitForTrend(whole, shards...)
	shards[0].Answers(200, `"items":[{"item":"hit"`, "GET", "/v1/trending", "")
	expectSameLists(t, "a shard", whole, shards[0])
	shards[1] = shards[1].Restart()
	var deletions strings.Builder
	for _, fan := range fans {
		fmt.Fprintf(&deletions, `{"op":"delete_user","user":%q}`+"\n", fan.User)
	}
	whole.Post("/v1/ratings", deletions.String(), nil)
	waitForTrend(whole, shards...)
}

// Few of its users have a history, so its lists rest on the trend.
func TestShardsListsScoreAlikeOnMovieTweetings(t *testing.T) {
	t.Parallel()
	binary(t)
	var events []timedEvent
	for _, row := range dataset.Rows(t, dataset.MovieTweetings) {
		events = append(events, timedEvent{row.User, row.Item, row.Value / 2, row.Seconds})
	}
	slices.SortStableFunc(events, func(a, b timedEvent) int { return int(a.Timestamp - b.Timestamp) })
	expectListsScoreAlike(t, events, 10)
}
