package ingest

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"fancl/internal/input/survey"
	"fancl/store"
)

var (
	clicks = Options{Implicit: true}
	items  = Options{Items: true}
)

// pairs reads "a=1,b=2".
func pairs(text string) map[string]string {
	all := map[string]string{}
	for pair := range strings.SplitSeq(text, ",") {
		name, value, _ := strings.Cut(pair, "=")
		all[name] = value
	}
	return all
}

func withFields(o Options, fields string) Options {
	o.Fields = pairs(fields)
	return o
}

// brief writes a rating as "user item rating", a deletion as "-user item", and any other
// event as JSON. A time of its own follows as "@" and Unix seconds.
func brief(e store.Event) string {
	when := ""
	if e.Time != NoTime {
		when = fmt.Sprintf(" @%d", time.Unix(0, e.Time).Unix())
	}
	switch e.Op {
	case store.OpRate:
		return fmt.Sprintf("%s %s %v%s", e.User, e.Item, e.Rating, when)
	case store.OpDelete:
		return fmt.Sprintf("-%s %s%s", e.User, e.Item, when)
	case store.OpDeleteUser, store.OpItem, store.OpDeleteItem, store.OpMerge, store.OpShown:
	}
	e.Time = NoTime
	e.Reach = store.ReachUpTo
	return strings.TrimPrefix(string(AppendJSON(nil, &e)), `{"op":"item",`)
}

// fileCase is a file, and what comes of it: events, rejected rows as "!" and a part
// of the reason, or a refusal as "!!" and a part of the error, joined by "; ".
type fileCase struct {
	text    string
	options Options
	want    string
}

// readEvents returns a file's events and faults in the order of its lines, and its report.
func readEvents(text string, options Options) (outcomes []string, report string) {
	options.Survey = survey.New(options.Implicit)
	r, err := NewReader(strings.NewReader(text), options, 0)
	for rows := (Rows{Most: 1}); err == nil; report = r.Format() {
		err = r.Read(&rows, NoTime)
		for _, e := range rows.Events {
			outcomes = append(outcomes, brief(e))
		}
		for _, row := range rows.Rejected {
			outcomes = append(outcomes, "!"+row.Reason)
		}
	}
	if !errors.Is(err, io.EOF) {
		outcomes = append(outcomes, "!!"+err.Error())
	}
	reading := options.Survey.Reading()
	return outcomes, fmt.Sprintf("%s\nignored: %s.\n%s",
		report, strings.Join(reading.Ignored, ", "), strings.Join(reading.Warnings, "\n"))
}

func matches(got []string, want string) bool {
	wanted := strings.FieldsFunc(strings.ReplaceAll(want, "; ", "\x00"), func(r rune) bool { return r == 0 })
	if len(got) != len(wanted) {
		return false
	}
	for i, w := range wanted {
		part := strings.TrimLeft(w, "!")
		sameKind := len(w)-len(part) == len(got[i])-len(strings.TrimLeft(got[i], "!"))
		if got[i] != w && (part == w || !sameKind || !strings.Contains(got[i], part)) {
			return false
		}
	}
	return true
}

func checkFiles(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		if got, _ := readEvents(c.text, c.options); !matches(got, c.want) {
			t.Errorf("%s\n got: %s\nwant: %s", c.text, strings.Join(got, "; "), c.want)
		}
	}
}
