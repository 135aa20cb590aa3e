package serve

import (
	"encoding/json"
	"strings"
	"testing"

	"fancl/internal/api"
)

func TestTheMapHasTheMostRatedItemsAndThoseAskedFor(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	s.ok("POST /v1/ratings", "me,a-1,5", "me,unfitted,5")
	read := func(query string) map[string]bool {
		var answer struct {
			Items []struct {
				Item    string
				Own     bool
				Factors []float32
			}
		}
		must(t, json.Unmarshal([]byte(s.ok("GET /v1/map?"+query).text), &answer))
		own := map[string]bool{}
		for _, item := range answer.Items {
			if _, twice := own[item.Item]; twice || len(item.Factors) == 0 {
				t.Errorf("%s: %+v comes twice, or has no factors", query, item)
			}
			own[item.Item] = item.Own
		}
		return own
	}
	if got := read("n=3"); len(got) != 3 {
		t.Errorf("got %v", got)
	}
	got := read("n=1&user=me&item=a-0&item=a-1&item=unknown")
	if own, listed := got["a-0"]; own || !listed || !got["a-1"] || len(got) > 3 {
		t.Errorf("got %v", got)
	}
	s.ok("DELETE /v1/items?item=a-0")
	if _, listed := read("")["a-0"]; listed {
		t.Error("a deleted item is on the map")
	}
	s.refuses(400, "from 1 to 1000", "GET /v1/map?n=1001", "")
	s.refuses(400, "at most 100", "GET /v1/map?n=1"+strings.Repeat("&item=a-0", 101), "")
	newSite(t, siteOptions{}).refuses(409, "no model yet", "GET /v1/map", "")
}

func TestAPreviewIsNotCounted(t *testing.T) {
	s := newSite(t, siteOptions{})
	for _, preview := range []string{"true", "false"} {
		s.header.Set(api.PreviewHeader, preview)
		s.ok("GET /v1/recommend?user=u")
	}
	_, metrics := s.do("GET /metrics", "")
	if s.answers.Load() != 1 || !strings.Contains(metrics, `duration_seconds_count{route="GET /v1/recommend"} 1`+"\n") {
		t.Errorf("%d answers are counted, and the metrics are %s", s.answers.Load(), metrics)
	}
}

func TestTheStatusTellsAReadKeyThatItIsOne(t *testing.T) {
	s := newSite(t, siteOptions{Options: Options{Keys: []string{"full"}, ReadKeys: []string{"read"}}})
	for key, want := range map[string]bool{"full": false, "read": true} {
		s.header.Set("Authorization", "Bearer "+key)
		if text := s.ok("GET /v1/status").text; strings.Contains(text, `"read_only":true`) != want {
			t.Errorf("the key %s gets %s", key, text)
		}
	}
}
