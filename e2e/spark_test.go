package e2e

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// pasteNightlyLoop runs the script and the commands of docs/scaling.md, and returns the model's file.
func pasteNightlyLoop(t *testing.T, shards []*process) string {
	const page = "../docs/scaling.md"
	script := regexp.MustCompile("(?s)```python\n(# nightly.py\n.*?)```").FindStringSubmatch(readFile(t, page))
	if script == nil {
		t.Fatalf("%s has no nightly.py", page)
	}
	dir := filepath.Dir(writeFile(t, "nightly.py", script[1]))
	urls := strings.NewReplacer("http://recs-0:8080", shards[0].URL, "http://recs-1:8080", shards[1].URL)
	commands := urls.Replace(blockWith(t, shellBlocks(t, page), "spark-submit"))
	output := newTerminal(t, dir).paste("export FANCL_API_KEY=" + shards[0].Key + "\n" + commands)
	if !strings.Contains(output, "published") {
		t.Fatalf("the loop prints %s", output)
	}
	return filepath.Join(dir, "model.fancl")
}

func TestTheNightlyLoopFromSparkToTwoShards(t *testing.T) {
	t.Parallel()
	if os.Getenv("FANCL_TEST_SPARK") == "" {
		t.Skip("needs Spark: run make test-spark")
	}
	events := fashions(rand.New(rand.NewPCG(1, 2)))
	early, late := events[:len(events)*4/5], events[len(events)*4/5:]
	b := startBroker(t)
	whole := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	shards := newShardSet(t, b, 2, "--api-key", "key").Start()
	whole.Post("/v1/ratings", asJSONLines(t, early), nil)
	syncShards(shards...)

	mustFancl(t, "publish", pasteNightlyLoop(t, shards), "--server", whole.URL)

	pairs := make([]map[string]string, len(late))
	for i, event := range late {
		pairs[i] = map[string]string{"user": event.User, "item": event.Item}
	}
	body, err := json.Marshal(map[string]any{"pairs": pairs})
	must(t, err)
	want := whole.Post("/v1/predict", string(body), nil)
	got := shards[1].Post("/v1/predict", string(body), nil)
	if got != want || !strings.Contains(got, `"source":"model"`) {
		t.Errorf("the shards predict %.300s, and one daemon %.300s", got, want)
	}
	expectNextListsScoreAlike(t, whole, shards, late, 5)
}
