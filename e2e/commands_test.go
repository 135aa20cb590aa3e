package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestCommandsTalkToTheDaemon(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off", "--api-key", "secret", "--scale", "1..5")
	expect := func(code int, want string, args ...string) {
		t.Helper()
		cmd := command(t, args...)
		cmd.Env = append(cmd.Env, "FANCL_SERVER="+p.URL, "FANCL_API_KEY=secret")
		r := finish(t, cmd)
		output := r.Stdout + r.Stderr
		if r.Code != code || !strings.Contains(output, want) || strings.ContainsAny(output, "\x1b\r") {
			t.Errorf("fancl %v: %+v; want exit %d and %q", args, r, code, want)
		}
	}
	expect(1, "too little data", "train")
	ratings := writeFile(t, "r.csv", asFile(twoTastes(40)))
	expect(0, `800 accepted, 0 rejected (separated by commas; user from "user"`, "import", ratings)
	five := writeFile(t, "five.csv", "a,i0,1\nb,i0,oops\nc,i0,3\nd,i0,9\ne,i0,5\n")
	expect(0, `line 2: "oops": the rating is not a number`, "import", five)
	expect(0, `"accepted":3,"rejected":2,"errors":[{"line":2,`, "import", five, "--json")
	expect(0, `line 4: "9": the rating is outside the scale`, "import", five)
	expect(1, "no row was accepted", "import", writeFile(t, "bad.csv", "a,i0,9\n"))
	expect(1, "--time-format", "import", writeFile(t, "dates.csv", "a,i0,4,03/04/2021\n"))
	movies := writeFile(t, "movies.csv", "movieId,title,genres\ni0,\"Up \x1b[2J(2009)\",Family|Comedy\n")
	expect(0, "1 accepted", "import", "--items", movies)
	expect(0, "cold start", "train")
	expect(0, `"warm":true`, "train", "--json")
	expect(0, `Up \x1b[2J(2009) [Family, Comedy]`, "recommend", "u0", "--category", "Comedy")
	expect(0, "Serving model 1", "rollback")
	expect(0, "on hold", "status")
	expect(0, `"serving":1`, "models", "--json")
	expect(0, "not on hold", "rollback", "--release-hold")
	expect(0, "Serving model 3", "train", "--force")
	expect(0, "user,rank,item,score,rating,source,model\nu0,1,", "export", "recommendations")
	expect(0, "#schedule:", "config")
	expect(0, "fancl ", "version")
	expect(0, "__start_fancl", "completion", "bash")
	expect(0, "Examples:", "import", "--help")
	expect(2, "unknown flag", "status", "--colour")
	expect(2, "penalty", "serve", "--penalty", "lasso")
	expect(2, `"test" not set`, "eval", "--train", five)
	p.Stop()
	expect(1, "start it with fancl serve", "status")
}

func TestEval(t *testing.T) {
	t.Parallel()
	var train, test []string
	for i, line := range twoTastes(100) {
		if i%7 == 0 {
			test = append(test, line)
		} else {
			train = append(train, line)
		}
	}
	testFile := writeFile(t, "test.csv", asFile(test))
	eval := func(train []string, args ...string) (result map[string]float64) {
		trainFile := writeFile(t, "train.csv", strings.Join(train, "\n"))
		output := mustFancl(t, append([]string{"eval", "--json", "--train", trainFile, "--test", testFile}, args...)...)
		must(t, json.Unmarshal([]byte(output), &result))
		return result
	}
	plain := eval(train)
	if plain["rmse"] > 0.5 || plain["ndcg10"] < 0.7 {
		t.Errorf("poor scores: %v", plain)
	}
	if plain["rank"] < 1 || plain["lambda"] <= 0 || plain["rounds"] < 2 || plain["fit_seconds"] <= 0 {
		t.Errorf("%v", plain)
	}
	quick := eval(train, "--ratings-only", "--lambda", "3", "--max-rounds", "2")
	if quick["lambda"] != 3 || quick["rounds"] != 2 || quick["rmse"] > 0.6 {
		t.Errorf("with λ given: %v", quick)
	}
	if replay := eval(train, "--replay"); replay["frozen_rmse"] != plain["rmse"] || replay["rmse"] == plain["rmse"] {
		t.Errorf("with --replay: %v", replay)
	}
	// Of two ratings of a pair the later counts, wherever it stands in the file.
	if stale := eval(append(train, strings.TrimRight(train[0], "12345")+"3,1000")); stale["rmse"] != plain["rmse"] {
		t.Errorf("an older rating changed the result: %v", stale)
	}
}

func TestFactorsReproducePredictionsInNumPy(t *testing.T) {
	t.Parallel()
	python := cmp.Or(os.Getenv("FANCL_TEST_PYTHON"), "python3")
	if exec.Command(python, "-c", "import numpy").Run() != nil && os.Getenv("FANCL_TEST_PYTHON") == "" {
		t.Skip("needs NumPy: install it for python3, or set FANCL_TEST_PYTHON")
	}
	p := serve(t, t.TempDir(), "--schedule", "off")
	archive := filepath.Join(t.TempDir(), "model.npz")
	p.Post("/v1/ratings", asFile(append(twoTastes(40), "電影,i0,5", "電影,007,2")), nil)
	p.Train()
	p.Post("/v1/ratings", "fresh,i1,5", nil)
	mustFancl(t, "export", "factors", "-o", archive, "--server", p.URL)
	r := finish(t, exec.Command(python, "testdata/predict.py", archive))
	var want []struct {
		User   string `json:"user"`
		Item   string `json:"item"`
		Rating float64
	}
	if err := json.Unmarshal([]byte(r.Stdout), &want); err != nil || len(want) != 42*31 {
		t.Fatalf("%d predictions, %v: %s", len(want), err, r.Stderr)
	}
	for _, w := range want {
		var got struct{ Predictions []struct{ Rating float64 } }
		p.Post("/v1/predict", fmt.Sprintf(`{"pairs":[{"user":%q,"item":%q}]}`, w.User, w.Item), &got)
		if math.Abs(got.Predictions[0].Rating-w.Rating) > 1e-3 {
			t.Fatalf("NumPy gives %+v, the daemon %+v", w, got)
		}
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeCertificates(t, dir)
	pem := filepath.Join(dir, "broker.pem")
	p := launch(t, t.TempDir(), "--tls-cert", pem, "--tls-key", pem)
	p.WaitLog("store loaded")
	mustFancl(t, "status", "--server", p.URL, "--server-ca", filepath.Join(dir, "authority.pem"))
	r := fancl(t, "status", "--server", p.URL)
	if !strings.HasPrefix(p.URL, "https:") || r.Code != 1 || !strings.Contains(r.Stderr, "--server-ca") {
		t.Errorf("without the authority: %+v", r)
	}
}
