package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	viewers  = 300
	episodes = 80
)

// viewings returns timed events, oldest first. Each viewer watches episodes mostly in
// their order, so what they saw last tells what comes next. Some episodes are seen twice.
func viewings(random *rand.Rand) []string {
	const perViewer, days = 16, 30
	start := time.Now().AddDate(0, 0, -days-1).Unix()
	step := int64(days*24*3600) / (viewers * perViewer)
	at := make([]int, viewers)
	for viewer := range at {
		at[viewer] = random.IntN(episodes)
	}
	var lines []string
	for n := range viewers * perViewer {
		viewer := random.IntN(viewers)
		at[viewer] = (at[viewer] + random.IntN(4)) % episodes
		stars := 5 - random.IntN(2) - 2*((viewer+at[viewer])%3/2)
		when := start + int64(n)*step
		lines = append(lines, fmt.Sprintf(`{"user":"u%d","item":"i%d","rating":%d,"timestamp":%d}`,
			viewer, at[viewer], stars, when))
	}
	return lines
}

type scoredItem struct {
	Item  string
	Score float64
}

// wholeLists returns each viewer's list of all the episodes, and that of a stranger.
func wholeLists(p *process) [][]scoredItem {
	lists := make([][]scoredItem, viewers+1)
	for viewer := range lists {
		var answer struct{ Items []scoredItem }
		p.Get(fmt.Sprintf("/v1/recommend?user=u%d&n=%d", viewer, episodes), &answer)
		lists[viewer] = answer.Items
	}
	return lists
}

// disagreement describes the first difference beyond rounding, or returns "".
// Items whose scores are equal to rounding may swap places.
func disagreement(want, got [][]scoredItem) string {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-6+1e-4*math.Abs(a) }
	for viewer := range want {
		if len(got[viewer]) != len(want[viewer]) {
			return fmt.Sprintf("u%d has %d items, want %d", viewer, len(got[viewer]), len(want[viewer]))
		}
		for place, entry := range got[viewer] {
			wanted := slices.IndexFunc(want[viewer], func(other scoredItem) bool { return other.Item == entry.Item })
			sameScore := wanted >= 0 && near(want[viewer][wanted].Score, entry.Score)
			if !sameScore || !near(want[viewer][place].Score, entry.Score) {
				return fmt.Sprintf("at place %d, u%d has %v, want %v", place, viewer, entry, want[viewer][place])
			}
		}
	}
	return ""
}

// expectSameLists allows for the moment by which lists lag other users' events.
func expectSameLists(t *testing.T, name string, want, got *process) {
	t.Helper()
	const longestLag = 30 * time.Second
	deadline := time.Now().Add(longestLag)
	var difference string
	eventually(t, "the lists have settled", func() bool {
		difference = disagreement(wholeLists(want), wholeLists(got))
		return difference == "" || time.Now().After(deadline)
	})
	if difference != "" {
		t.Errorf("%s: %s", name, difference)
	}
}

func shuffled(random *rand.Rand, lines []string) []string {
	lines = slices.Clone(lines)
	random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	return lines
}

// quietViewer returns the first viewer who has none of the events.
func quietViewer(events []string) int {
	all := strings.Join(events, "")
	viewer := 0
	for strings.Contains(all, fmt.Sprintf(`"u%d"`, viewer)) {
		viewer++
	}
	return viewer
}

func (p *process) waitEvents(n int) {
	p.t.Helper()
	p.until(fmt.Sprint("it has taken ", n, " events"), func() bool { return p.Status().Events == int64(n) })
}

func TestReplicasAndRestartedDaemonsGiveTheTrainersLists(t *testing.T) {
	t.Parallel()
	for _, feedback := range []string{"explicit", "implicit"} {
		t.Run(feedback, func(t *testing.T) {
			t.Parallel()
			testSameLists(t, feedback)
		})
	}
}

// The replicas read a topic of their own, which has the trainer's events in another order.
func testSameLists(t *testing.T, feedback string) {
	binary(t)
	random := rand.New(rand.NewPCG(1, 2))
	events := viewings(random)
	// After the run come the newest events, and some old ones that were delayed.
	var early, late []string
	for n, event := range events {
		if n >= len(events)*9/10 || n%25 == 0 {
			late = append(late, event)
		} else {
			early = append(early, event)
		}
	}
	late = append(late, `{"op":"delete_user","user":"u7"}`)

	const otherTopic = "shuffled"
	broker := startBroker(t, kfake.SeedTopics(3, otherTopic))
	produceShuffled := func(lines []string) {
		var records []*kgo.Record
		for _, line := range shuffled(random, lines) {
			records = append(records, &kgo.Record{Topic: otherTopic, Value: []byte(line)})
		}
		broker.ProduceRecords(records...)
	}
	flags := []string{"--brokers", broker.Addr, "--models-topic", "models", "--schedule", "off", "--feedback", feedback}
	replicaFlags := append(slices.Clone(flags), "--role", "replica", "--topic", otherTopic)

	trainer := serve(t, t.TempDir(), flags...)
	broker.Produce(early...)
	produceShuffled(early)
	trainer.waitEvents(len(early))
	trainer.Train()
	follower := serve(t, t.TempDir(), replicaFlags...)
	atTheRun := wholeLists(trainer)

	broker.Produce(late...)
	produceShuffled(late)
	trainer.waitEvents(len(early) + len(late))
	follower.waitEvents(len(early) + len(late))
	expectSameLists(t, "a replica that followed", trainer, follower)
	quiet := quietViewer(late)
	if disagreement(atTheRun[quiet:quiet+1], wholeLists(trainer)[quiet:quiet+1]) == "" {
		t.Fatal("other viewers' events change no list, so their order is not put to the test")
	}
	expectSameLists(t, "a new replica", trainer, serve(t, t.TempDir(), replicaFlags...))

	// The follower, which has run all along, now stands for the trainer before its restart.
	trainer = trainer.Restart()
	expectSameLists(t, "the restarted trainer", follower, trainer)
	trainer.Post("/v1/compact", "", nil)
	expectSameLists(t, "the trainer, compacted and restarted", follower, trainer.Restart())
}
