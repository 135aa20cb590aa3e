package serve

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"fancl/internal/api"
)

func TestAudiencePagesAndRefusals(t *testing.T) {
	s := newSite(t, siteOptions{})
	s.refuses(409, "no model yet", "GET /v1/audience?item=a-1", "")
	s.ok("POST /v1/ratings", tribes(20)...)
	s.train()
	members := func(query string) []api.Member {
		var answer api.Audience
		must(t, json.Unmarshal([]byte(s.ok("GET /v1/audience?"+query).text), &answer))
		return answer.Users
	}
	top := members("item=a-1&n=4")
	if len(top) != 4 || slices.ContainsFunc(top, func(m api.Member) bool { return m.User[0] != 'a' }) {
		t.Fatalf("got %v, want four of the item's tribe", top)
	}
	if page := members("item=a-1&n=2&offset=2"); !slices.Equal(page, top[2:]) {
		t.Errorf("the second page is %v, want %v", page, top[2:])
	}
	if text := s.ok("GET /v1/audience?item=unknown").text; !strings.Contains(text, `"users":[],"warnings"`) {
		t.Errorf("an unknown item gives %s", text)
	}
	s.refuses(400, "item is missing", "GET /v1/audience", "")
	s.refuses(400, "item is given twice", "GET /v1/audience?item=a-1&item=a-2", "")
}

func TestAMistypedTypeIsRefused(t *testing.T) {
	s := newSite(t, siteOptions{})
	s.refuses(400, "only if event_types is set", "GET /v1/recommend?exclude_types=purchase", "")
	backend := *s.backend.Load()
	backend.Events.EventTypes = map[string]string{"Purchase": "rate", "view": "rate"}
	s.backend.Store(&backend)
	s.ok("GET /v1/recommend?exclude_types=purchase,VIEW")
	s.refuses(400, "did you mean Purchase?", "GET /v1/recommend?exclude_types=view&exclude_types=Purchse", "")
	s.refuses(400, "use Purchase, view", "POST /v1/recommend/batch", `{"users":["ann"],"only_types":"basket"}`)
	s.refuses(400, "by names the type", "GET /v1/similar?item=1&by=basket", "")
	s.refuses(400, "give one type", "GET /v1/similar?item=1&by=view,purchase", "")
	s.refuses(400, "over 32 values", "GET /v1/trending?only_types=view"+strings.Repeat(",view", 32), "")
}
