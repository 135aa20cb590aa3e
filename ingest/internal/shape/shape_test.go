package shape

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"fancl/ingest/internal/event"
	"fancl/ingest/internal/object"
	"fancl/internal/input/document"
)

// addRandomValue mostly adds a value of the usual kind for its name.
func addRandomValue(d *document.Document, name string, random *rand.Rand) {
	usual := map[string]int{"rating": 1, "stars": 1, "created_at": 2, "when": 3, "is_deleted": 4, "deleted_at": 5}
	choice := usual[name]
	if random.IntN(8) == 0 {
		choice = random.IntN(11)
	}
	at := time.Unix(1_600_000_000+random.Int64N(1e6), 0).UTC()
	switch choice {
	case 0:
		d.AddString(name, fmt.Sprint("id", random.IntN(100)))
	case 1:
		d.AddInt(name, random.Int64N(5))
	case 2:
		d.AddTime(name, at)
	case 3:
		d.AddLocalTime(name, at)
	case 4:
		d.AddBool(name, random.IntN(2) == 0)
	case 5:
		d.AddNull(name)
	case 6:
		d.AddString(name, []string{"", "delete", "item", "\xff", "2021-01-29", "10:30"}[random.IntN(6)])
	case 7:
		d.AddBytes(name, []byte{'a' + byte(random.IntN(200))})
	case 8:
		_ = d.AddJSON(fmt.Appendf(nil, `{%q:%s}`, name, []string{"12", "12.0", "1600000000"}[random.IntN(3)]))
	default:
		d.BeginObject(name)
		d.AddString([]string{"id", "string", "op"}[random.IntN(3)], "delete")
		d.End()
	}
}

func TestAKnownShapeChangesNothingInHowARecordIsRead(t *testing.T) {
	extras := []string{
		"user", "anonymousId", "stars", "created_at", "when", "time", "is_deleted", "deleted_at",
		"op", "type", "note", "actor", "metadata", "title",
	}
	random := rand.New(rand.NewPCG(1, 2))
	learned := 0
	for trial := range 400 {
		names := []string{"user_id", "item_id", "rating"}
		for _, extra := range random.Perm(len(extras))[:random.IntN(4)] {
			names = append(names, extras[extra])
		}
		rules := event.Rules{TimeZone: "Asia/Tokyo", Implicit: trial%2 == 0}
		var fields map[string]string
		if trial%3 == 0 {
			fields = map[string]string{"user": "actor.id|Note|user_id", "timestamp": "when"}
		}
		quick := newCache(t, rules, fields)
		general := newCache(t, rules, fields).general
		for range 100 {
			var d document.Document
			d.Reset()
			for _, name := range names {
				addRandomValue(&d, name, random)
			}
			var got, want event.Batch
			gotFault := quick.ReadRecord(&got, &d, 1)
			wantFault := general.Read(&want, &d, 1)
			if !reflect.DeepEqual(got.Events, want.Events) || fmt.Sprint(gotFault) != fmt.Sprint(wantFault) {
				t.Fatalf("%v, %v: got %v, %v; want %v, %v", names, fields, got.Events, gotFault, want.Events, wantFault)
			}
		}
		learned += min(1, len(quick.records))
	}
	if learned < 200 {
		t.Errorf("a shape was learned in only %d trials", learned)
	}
}

func newCache(t *testing.T, rules event.Rules, fields map[string]string) *Cache {
	t.Helper()
	b, err := event.NewBuilder(rules)
	if err != nil {
		t.Fatal(err)
	}
	general, err := object.NewReader(b, fields)
	if err != nil {
		t.Fatal(err)
	}
	return NewCache(b, general)
}

// usualValues are the JSON that members of each name mostly hold, and oddValues what any may hold.
var (
	usualValues = map[string][]string{
		"user_id": {`"ann"`, `"b"`}, "item_id": {`7`, `12.0`}, "rating": {`4`, `3.5`}, "stars": {`4`, `2`}, "user": {`"x"`},
		"anonymousId": {`"c1"`}, "ts": {`1600000000`, `1600000000123`}, "when": {`"2021-01-29"`, `"soon"`},
		"time": {`"10:30"`, `"2021-01-29T07:01:00Z"`}, "op": {`"rate"`, `"delete"`, `"item"`}, "type": {`"view"`, `"unsave"`},
		"event": {`"track"`, `"view"`}, "is_deleted": {`true`, `false`}, "status": {`"ok"`, `"deleted"`}, "title": {`"A"`},
	}
	oddValues = []string{`null`, `""`, `"undefined"`, `0`, `-1`, `1e2`, `01`, `true`, `"a\n"`, `"é"`, "\"\xff\"", `{"long":3}`, `[1]`, `"1`}
)

func TestAKnownShapeChangesNothingInHowJSONIsRead(t *testing.T) {
	all := slices.Sorted(maps.Keys(usualValues))
	random := rand.New(rand.NewPCG(3, 4))
	matched := 0
	for trial := range 400 {
		names := []string{"user_id", "item_id", "rating"}
		for range random.IntN(4) {
			names = append(names, all[random.IntN(len(all))])
		}
		random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		rules := event.Rules{Implicit: trial%2 == 0, Scale: &[2]float64{0, 5}}
		if trial%4 == 0 {
			rules.EventTypes = map[string]string{"view": "2", "unsave": "delete", "*": "ignore"}
		}
		var fields map[string]string
		if trial%3 == 0 {
			fields = map[string]string{"user": "user|user_id", "timestamp": "when"}
		}
		quick, general := newCache(t, rules, fields), newCache(t, rules, fields)
		if trial%5 == 0 {
			quick.general.UseWholeIDs()
			general.general.UseWholeIDs()
		}
		for range 50 {
			text := randomJSON(names, random)
			var got, want event.Batch
			if !quick.AddKnown(&got, text, 1) {
				_ = quick.ReadJSON(&got, text, 1) // so that it learns the shape
				continue
			}
			matched++
			fault := general.ReadJSON(&want, text, 1)
			if fault != nil || !reflect.DeepEqual(got.Events, want.Events) {
				t.Fatalf("%s with %+v, %v: got %v; want %v, %v", text, rules, fields, got.Events, want.Events, fault)
			}
		}
	}
	if matched < 5000 {
		t.Errorf("only %d events took the fast path", matched)
	}
}

func randomJSON(names []string, random *rand.Rand) []byte {
	var members []string
	for _, name := range names {
		values := usualValues[name]
		if random.IntN(12) == 0 {
			values = oddValues
		}
		members = append(members, fmt.Sprintf("%q:%s", name, values[random.IntN(len(values))]))
	}
	return []byte("{" + strings.Join(members, ",") + "}")
}
