package e2e

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// modelFile fits a model to the lines in a daemon of its own, and returns that daemon and the model's file.
func modelFile(t *testing.T, lines []string, args ...string) (p *process, path string) {
	t.Helper()
	p = serve(t, t.TempDir(), append(args, "--schedule", "off")...)
	p.Post("/v1/ratings", asFile(lines), nil)
	p.Train()
	path = filepath.Join(t.TempDir(), "model.fancl")
	mustFancl(t, "export", "model", "-o", path, "--server", p.URL)
	return p, path
}

// withoutTaste gives every line the same rating.
func withoutTaste(lines []string) (flat []string) {
	for _, line := range lines {
		flat = append(flat, line[:len(line)-1]+"3")
	}
	return append(flat, "u0,i0,1", "u1,i0,5")
}

// Refuses checks that publishing a file fails, names the cause, and leaves the served model.
func (p *process) Refuses(path, cause string) {
	p.t.Helper()
	before := p.Top("u1").Model
	r := fancl(p.t, "publish", path, "--server", p.URL)
	if r.Code != 1 || !strings.Contains(r.Stderr, cause) || p.Top("u1").Model != before {
		p.t.Errorf("publishing %s: exit %d, want 1 and %q\n%s", path, r.Code, cause, r.Stderr)
	}
}

func TestAPublishedModelReachesReplicasAndRollsBack(t *testing.T) {
	t.Parallel()
	lines := twoTastes(80)
	source, good := modelFile(t, lines)
	b := startBroker(t)
	flags := []string{"--brokers", b.Addr, "--models-topic", "models", "--schedule", "off"}
	p := serve(t, t.TempDir(), flags...)
	replica := launch(t, t.TempDir(), append(flags, "--role", "replica")...)
	slices.Reverse(lines) // so that the store numbers the items otherwise
	p.Post("/v1/ratings", asFile(lines), nil)

	if output := mustFancl(t, "publish", good, "--server", p.URL); !strings.Contains(output, "Serving model 1") {
		t.Error(output)
	}
	replica.WaitReady()
	const predict = "/v1/predict?user=u3&item=i7"
	if want := source.Get(predict, nil); p.Get(predict, nil) != want || replica.Get(predict, nil) != want {
		t.Errorf("%s, want %s", p.Get(predict, nil), want)
	}
	if replica.Get("/v1/export/model", nil) != readFile(t, good) {
		t.Error("the replica's export is not the published file")
	}
	replica.Refuses(good, "send the request to the trainer")

	_, flat := modelFile(t, withoutTaste(lines))
	for range 4 { // a fit would pass at the fourth try
		p.Refuses(flat, "clearly worse")
	}
	mustFancl(t, "publish", flat, "--force", "--server", p.URL)
	replica.WaitModel(2)
	mustFancl(t, "rollback", "--server", p.URL)
	replica.WaitModel(1)
	p = p.Restart()
	if run := p.Train(); !run.Warm || run.Model != 3 {
		t.Errorf("the run after: %+v", run)
	}
}

func TestBadModelFilesAreRefused(t *testing.T) {
	t.Parallel()
	lines := twoTastes(40)
	p, good := modelFile(t, lines)
	whole := readFile(t, good)
	flipped := []byte(whole)
	flipped[len(flipped)/2] ^= 1
	p.Refuses(writeFile(t, "flipped", string(flipped)), "checksum")
	p.Refuses(writeFile(t, "cut", whole[:len(whole)/2]), "damaged")
	p.Refuses(writeFile(t, "empty", ""), "is no model")

	_, clicks := modelFile(t, lines, "--feedback", "implicit")
	p.Refuses(clicks, "fitted to implicit feedback")
	_, foreign := modelFile(t, strings.Fields(strings.ReplaceAll(strings.Join(lines, " "), ",i", ",sku")))
	p.Refuses(foreign, "other ids")

	empty := serve(t, t.TempDir())
	mustFancl(t, "publish", good, "--server", empty.URL)
	if l := empty.Top("nobody"); l.Model != 1 || len(l.Items) != 10 {
		t.Errorf("a daemon with no ratings lists %+v", l)
	}
}
