package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fancl/internal/lists/eval"
)

// runEval runs the command, and returns its exit code and what it printed.
func runEval(t *testing.T, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	code = run(t.Context(), append([]string{"eval"}, args...), nil, &out, &errs)
	return code, out.String(), errs.String()
}

// timedRows has users of two tastes, who rate in turns, a minute apart. No pair comes twice.
func timedRows() []string {
	const users, items, each = 60, 80, 15
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]string, users*each)
	for user := range users {
		for turn, pick := range random.Perm(items / 2)[:each] {
			item, place := 2*pick+user%2, turn*users+user
			rows[place] = fmt.Sprintf("u%d,i%d,%d,%d", user, item, 3+random.IntN(3), 1_700_000_000+60*place)
		}
	}
	return rows
}

func ratingsFile(t *testing.T, rows ...string) string {
	t.Helper()
	return eventsFile(t, "user,item,rating,timestamp\n"+strings.Join(rows, "\n"))
}

func eventsFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "events")
	if err := os.WriteFile(path, []byte(text+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// withTime replaces each row's time.
func withTime(rows []string, time string) (changed []string) {
	for _, row := range rows {
		changed = append(changed, row[:strings.LastIndex(row, ",")+1]+time)
	}
	return changed
}

func TestEvalReplaysAFile(t *testing.T) {
	file := ratingsFile(t, timedRows()...)
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	code, stdout, stderr := runEval(t, file, "--like", "3", "-n", "20", "--json")
	var result eval.StreamResult
	if err := json.Unmarshal([]byte(stdout), &result); err != nil || code != 0 {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	if result.Events != 900 || result.Lists != 180 || result.Runs != 10 || result.Published == 0 ||
		result.Length != 20 || *result.Like != 3 {
		t.Errorf("%s", stdout)
	}
	// Half of the items suit a user, which no count of events can tell.
	if result.Fancl.Recall < 1.5*max(result.Trending.Recall, result.Popular.Recall) || result.Trending.NDCG == 0 {
		t.Errorf("fancl should be far ahead: %s", stdout)
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
}

func TestEvalSaysWhatMayMislead(t *testing.T) {
	rows := timedRows()
	file := func(rows ...string) string { return ratingsFile(t, rows...) }
	early, late, few := file(rows[:700]...), file(rows[700:]...), rows[:20:20]
	split := func(train, test string, more ...string) []string {
		return append([]string{"--train", train, "--test", test, "--ratings-only", "--lambda", "3"}, more...)
	}
	for _, c := range []struct {
		name string
		args []string
		code int
		want string // "" for no warning
	}{
		{"a clean replay", split(early, late, "--replay"), 0, ""},
		{"a clean split, in any order", split(late, early), 0, ""},
		{"shared pairs", split(early, file(rows[650:]...)), 0, "50 of 250 test ratings are of pairs that are also in"},
		{"shared pairs in JSON", split(early, early, "--json"), 0, `"also_in_train":700`},
		{"backwards", split(late, early, "--replay"), 0, "runs backwards: 700 of 700"},
		{"partly backwards", split(file(rows[10:700]...), file(append(rows[:10:10], rows[700:]...)...), "--replay"),
			0, "runs backwards: 10 of 210"},
		{"no times to tell by", split(early, file(withTime(rows[700:], "")...), "--replay"), 0, "cannot tell"},

		{"a table", []string{file(few...)}, 0, "most popular"},
		{"few lists", []string{file(few...)}, 0, "chance plays a large part"},
		{"one time", []string{file(withTime(few, "1700000000")...)}, 0, "not a replay"},
		{"some with no time", []string{file(append(few, "ann,i1,5,")...)}, 0, "1 ratings have no time"},
		{"repeats", []string{file(append(few, withTime(few[:3], "1700009999")...)...)}, 0, "3 events repeat"},
		{"a merge", []string{eventsFile(t, `{"user":"a","item":"x","rating":5,"timestamp":1700000000}
{"user":"b","item":"x","rating":5,"timestamp":1700000001}
{"op":"merge","user":"a","from":"b"}`)}, 0, "1 merges of users"},
		{"no times", []string{file(withTime(few, "")...)}, 1, "--columns"},
		{"one event", []string{file(rows[0])}, 1, "too few events"},
		{"nothing liked", []string{early, "--like", "6"}, 1, "lower --like"},

		{"no file", nil, 2, "give one FILE"},
		{"both forms", []string{early, "--test", late}, 2, "--test belongs"},
		{"a flag of the other form", split(early, late, "--repeats"), 2, "--repeats belongs"},
		{"an empty list", []string{early, "-n", "0"}, 2, "from 1 to"},
	} {
		t.Run(c.name, func(t *testing.T) {
			code, stdout, stderr := runEval(t, c.args...)
			output := stdout + stderr
			needlessWarning := c.want == "" && strings.Contains(output, "Warning")
			if code != c.code || !strings.Contains(output, c.want) || needlessWarning {
				t.Errorf("exit %d, want %d and %q:\n%s", code, c.code, c.want, output)
			}
		})
	}
}
