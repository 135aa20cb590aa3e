package ingest

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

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
		options := Options{TimeZone: "Asia/Tokyo", Implicit: trial%2 == 0}
		if trial%3 == 0 {
			options.Fields = map[string]string{"user": "actor.id|Note|user_id", "timestamp": "when"}
		}
		quick, err := NewParser(options)
		if err != nil {
			t.Fatal(err)
		}
		general, _ := NewParser(options)
		for range 100 {
			quick.document.Reset()
			for _, name := range names {
				addRandomValue(&quick.document, name, random)
			}
			general.document = quick.document
			var got, want Batch
			gotFault := quick.parseRecord(&got, 1)
			wantFault := general.parseDocument(&want, 1)
			if fmt.Sprint(got.Events, gotFault) != fmt.Sprint(want.Events, wantFault) {
				t.Fatalf("%v, %v: got %v, %v; want %v, %v", names, options.Fields, got.Events, gotFault, want.Events, wantFault)
			}
		}
		learned += min(1, len(quick.recordShapes))
	}
	if learned < 200 {
		t.Errorf("a shape was learned in only %d trials", learned)
	}
}
