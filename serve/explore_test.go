package serve

import (
	"slices"
	"testing"
)

func TestANewItemIsExploredAndHasSimilarItems(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.ok("POST /v1/ratings",
		`{"op":"item","item":"a-0","title":"Red mug"}`,
		`{"op":"item","item":"new","title":"Blue mug"}`)

	got := s.ok("GET /v1/recommend?user=a1&n=4&explore=0.5").ids()
	batch := s.ok("POST /v1/recommend/batch", `{"users":["a1"],"n":4,"explore":0.5}`).Results[0].Items
	if slices.Index(got, "new") != 1 || batch[1].Item != "new" {
		t.Errorf("got %v, and in a batch %v", got, batch)
	}
	similar := s.ok("GET /v1/similar?item=new")
	if similar.Source != "content" || !slices.Equal(similar.ids(), []string{"a-0"}) {
		t.Errorf("got %s", similar.text)
	}
	s.refuses(400, "from 0 to 1", "GET /v1/recommend?user=a1&explore=10", "")
	s.refuses(400, "sort=rating", "GET /v1/recommend?user=a1&explore=0.1&sort=rating", "")
}
