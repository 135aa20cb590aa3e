package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fancl/internal/testutil/oracle"
)

func folderHolds(t *testing.T, dir, text string) bool {
	t.Helper()
	files, err := os.ReadDir(dir)
	must(t, err)
	for _, file := range files {
		content, err := os.ReadFile(filepath.Join(dir, file.Name()))
		must(t, err)
		if bytes.Contains(content, []byte(text)) {
			return true
		}
	}
	return false
}

func TestADeletedUserStaysGone(t *testing.T) {
	t.Parallel()
	const user = "forget-me-0451"
	b, lines := startBroker(t), append(twoTastes(40), user+",i0,5,1000", user+",i2,5,1000", user+",i4,"+user)
	b.Produce(lines...)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	p.Train()
	p.Train()
	if p.Top(user).Source != "model" || !folderHolds(t, p.Data, user) {
		t.Fatal("the user is not there to begin with")
	}
	p.Must(http.MethodDelete, "/v1/users?user="+user, "", nil)
	mustFancl(t, "compact", "--server", p.URL)
	gone := func(when string) {
		t.Helper()
		p.WaitRatings(800)
		if p.Top(user).Source != "popular" || folderHolds(t, p.Data, user) {
			t.Errorf("the user is back %s", when)
		}
	}
	gone("after compaction")
	mustFancl(t, "rollback", "--server", p.URL)
	gone("after a rollback")
	b.Produce(lines...)
	p = p.Restart()
	gone("after a replay")
	p.Data = t.TempDir()
	p = p.Restart()
	p.WaitRatings(800)
	p.Stop()
	mustFancl(t, "compact", "--data", p.Data)
	if folderHolds(t, p.Data, user) {
		t.Error("the user is back in a store rebuilt from the topic")
	}
}

func TestBackupDamageAndRestore(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	p.Post("/v1/ratings", asFile(twoTastes(300)), nil)
	p.Train()
	before, backup := p.Lists(), filepath.Join(t.TempDir(), "backup")
	mustFancl(t, "backup", backup, "--server", p.URL)
	file := filepath.Join(p.Data, "fancl.db")
	for _, args := range [][]string{
		{"serve", "--listen", "127.0.0.1:0"},
		{"check"},
		{"check", file},
		{"restore", backup, "--force"},
	} {
		if r := fancl(t, append(args, "--data", p.Data)...); r.Code != 1 || !strings.Contains(r.Stderr, "in use") {
			t.Errorf("%s beside a daemon: %+v", args[0], r)
		}
	}
	p.Stop()

	whole, err := os.ReadFile(file)
	must(t, err)
	for name, damaged := range map[string][]byte{
		"cut":     whole[:20_000],
		"empty":   nil,
		"flipped": bytes.ReplaceAll(whole, []byte("u299"), []byte("u298")),
	} {
		must(t, os.WriteFile(file, damaged, 0o600))
		for _, args := range [][]string{{"serve", "--listen", "127.0.0.1:0"}, {"check"}} {
			r := fancl(t, append(args, "--data", p.Data)...)
			if r.Code != 1 || !strings.Contains(r.Stderr, "fancl restore") || strings.Contains(r.Stderr, "goroutine") {
				t.Errorf("%s on a %s file: %+v", args[0], name, r)
			}
		}
	}
	mustFancl(t, "restore", backup, "--data", p.Data, "--force")
	p = p.Restart()
	if p.Lists() != before || !p.Train().Warm {
		t.Error("the restored store answers differently")
	}

	p.Stop()
	whole, err = os.ReadFile(file)
	must(t, err)
	whole[bytes.LastIndex(whole, []byte("FANCLMDL"))+100] ^= 1
	must(t, os.WriteFile(file, whole, 0o600))
	r := fancl(t, "check", p.Data)
	if r.Code != 1 || !strings.Contains(r.Stderr, "model/2") || p.Restart().Lists() != before {
		t.Errorf("with the newest model damaged: %+v", r)
	}
}

var writeStore = flag.String("write-store", "", "the folder of testdata to write a new format's sample store to")

// storedAnswers are what a daemon said on a sample store.
type storedAnswers struct {
	Ratings, Items, Rejected string
	Predictions              []struct{ Rating float64 }
}

func answersOf(p *process) (a storedAnswers) {
	p.Post("/v1/predict", `{"pairs":[{"user":"u0","item":"i0"},{"user":"u1","item":"i0"},
		{"user":"u5","item":"i9"},{"user":"who","item":"i3"}]}`, &a)
	a.Ratings = p.Get("/v1/export/ratings", nil)
	a.Items = p.Get("/v1/items?item=i0&item=i1", nil)
	a.Rejected = p.Get("/v1/rejected", nil)
	return a
}

func writeSampleStore(t *testing.T, folder string) {
	b := startBroker(t)
	p := serve(t, t.TempDir(), "--brokers", b.Addr, "--schedule", "off")
	const item = `{"op":"item","item":"i0","title":"Zero","categories":["a","b"]}`
	b.Produce(append(twoTastes(16), "bad", "gone,i0,1,10", item)...)
	p.Train()
	p.Must(http.MethodDelete, "/v1/users?user=gone", "", nil)
	p.Post("/v1/compact", "", nil)
	p.Post("/v1/ratings", `{"op":"item","item":"i1","hidden":true}
		{"op":"delete","user":"u0","item":"i2"}
		{"user":"u0","item":"i0","rating":4.37}`, nil)
	p.Train()
	p.Post("/v1/models/rollback", "", nil)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = io.WriteString(packer, p.Get("/v1/backup", nil))
	packer.Close()
	answers, _ := json.Marshal(answersOf(p))
	must(t, os.MkdirAll(folder, 0o755))
	must(t, os.WriteFile(filepath.Join(folder, "fancl.db.gz"), packed.Bytes(), 0o644))
	must(t, os.WriteFile(filepath.Join(folder, "answers.json"), answers, 0o644))
}

// The stores in testdata were written by released formats. They are never written again.
func TestEveryReleasedStoreOpensWhole(t *testing.T) {
	t.Parallel()
	if *writeStore != "" {
		writeSampleStore(t, filepath.Join("testdata", *writeStore))
	}
	folders, _ := filepath.Glob("testdata/store-v*")
	if len(folders) == 0 {
		t.Fatal("testdata has no store")
	}
	for _, folder := range folders {
		packed, err := os.ReadFile(filepath.Join(folder, "fancl.db.gz"))
		must(t, err)
		unpacker, err := gzip.NewReader(bytes.NewReader(packed))
		must(t, err)
		content, err := io.ReadAll(unpacker)
		must(t, err)
		text, err := os.ReadFile(filepath.Join(folder, "answers.json"))
		must(t, err)
		var want storedAnswers
		must(t, json.Unmarshal(text, &want))

		p := serve(t, filepath.Dir(writeFile(t, "fancl.db", string(content))), "--schedule", "off")
		got, status := answersOf(p), p.Status()
		if got.Ratings != want.Ratings || got.Items != want.Items || got.Rejected != want.Rejected {
			t.Errorf("%s: got %+v, want %+v", folder, got, want)
		}
		if status.Model.Version != 1 || !status.Training.Held {
			t.Errorf("%s: the rollback is forgotten: %+v", folder, status)
		}
		for i, prediction := range want.Predictions {
			if math.Abs(got.Predictions[i].Rating-prediction.Rating) > 1e-3 {
				t.Errorf("%s: predictions %v, want %v", folder, got.Predictions, want.Predictions)
			}
		}
		p.Post("/v1/ratings", "gone,i0,1,10", nil)
		_, back := p.Ratings()[oracle.Pair{User: "gone", Item: "i0"}]
		if back || !p.Train().Warm || !strings.Contains(p.Log(), `"topic":"ratings"`) {
			t.Errorf("%s: a deletion, the validation model or the topic is forgotten", folder)
		}
	}
}
