package e2e

import (
	"fmt"
	"strings"
	"testing"
)

func TestACatalogueRefreshKeepsTheItemsEvents(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	p.Post("/v1/ratings", asFile(twoTastes(40)), nil)
	p.Train()
	all := p.Status().Ratings
	item := p.Top("u0").Items[0].Item
	importItems := func(p *process, text string) {
		mustFancl(t, "import", "--items", writeFile(t, "items", strings.ReplaceAll(text, "ID", item)), "--server", p.URL)
	}
	expect := func(step string, listed bool) {
		t.Helper()
		lists := p.Get("/v1/recommend?user=u0", nil) + p.Get("/v1/recommend?user=stranger&n=100", nil)
		if strings.Contains(lists, fmt.Sprintf("%q", item)) != listed || p.Status().Ratings != all {
			t.Fatalf("%s: %d of %d ratings are left, and the lists with or without %s are %s", step, p.Status().Ratings, all, item, lists)
		}
	}
	const (
		deletion = `{"op":"d","before":{"id":"ID","title":"Soap"},"after":null,"source":{"ts_ms":1700000000000}}` + "\n"
		insert   = `{"op":"c","before":null,"after":{"id":"ID","title":"Soap"},"source":{"ts_ms":1700000000000}}` + "\n"
	)
	importItems(p, deletion)
	expect("deleted", false)
	importItems(p, deletion+insert)
	expect("deleted and inserted at one time", true)
	importItems(p, "id,title,deleted_at\nID,Soap,2024-01-05 10:00:00\n")
	p = p.Restart()
	expect("marked as deleted, and restarted", false)
	importItems(p, "id,title,deleted_at\nID,Soap,\n")
	expect("restored", true)

	erasing := serve(t, t.TempDir(), "--schedule", "off", "--item-deletions", "erase")
	erasing.Post("/v1/ratings", "user,item,rating,timestamp\nu0,"+item+",5,1600000000\n", nil)
	importItems(erasing, deletion)
	if left := erasing.Status().Ratings; left != 0 {
		t.Errorf("with item_deletions erase, %d ratings are left", left)
	}
}
