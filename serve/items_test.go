package serve

import (
	"slices"
	"testing"
	"time"
)

func TestFeedsOfAttributesDoNotUndoEachOther(t *testing.T) {
	s := newSite(t, siteOptions{})
	s.ok("POST /v1/items", `{"item":"7","set":{"stock":0,"sale":null},"timestamp":"2026-03-03"}`)
	s.ok("POST /v1/items?merge=true", "item,price,stock,date", "7,9.5,4,2026-03-02")
	s.ok("POST /v1/items", `{"item":"7","attributes":{"price":12,"sale":true,"brand":"acme"},"timestamp":"2026-03-01"}`)
	const want = `"attributes":{"brand":"acme","price":9.5,"stock":0}`
	s.refuses(200, want, "GET /v1/items?item=7", "")
	s.refuses(200, want, "GET /v1/export/items?format=jsonl", "")
	s.refuses(400, "merge", "POST /v1/ratings?merge=true", "u,7,5")
}

func TestAnItemJoinsEvenARememberedListWhenItStarts(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.describeTribes()
	lists := []string{"GET /v1/recommend?user=a1&n=60", "GET /v1/recommend?user=a1&n=60&filter=price>0"}
	top := s.ok(lists[1]).ids()[0]
	starts := time.Now().Add(500 * time.Millisecond)
	s.ok("POST /v1/items", jsonOf(map[string]any{"item": top, "starts": starts.UTC()}))
	for _, list := range slices.Repeat(lists, 3) {
		if slices.Contains(s.ok(list).ids(), top) && time.Now().Before(starts) {
			t.Errorf("%s has an item before its time", list)
		}
	}
	eventually(t, "the item has started", func() bool { return time.Now().After(starts) })
	for _, list := range lists {
		if !slices.Contains(s.ok(list).ids(), top) {
			t.Errorf("%s lacks an item that has started", list)
		}
	}
	s.refuses(200, `"starts":"20`, "GET /v1/items?item="+top, "")
}
