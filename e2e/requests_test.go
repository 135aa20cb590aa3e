package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"fancl/internal/api"
)

// Try makes one request and never fails the test, so any goroutine may call it.
func (p *process) Try(method, path, body string) (status int, answer string, err error) {
	request, err := http.NewRequest(method, p.URL+path, strings.NewReader(body))
	if err != nil {
		return 0, "", err
	}
	if p.Key != "" {
		request.Header.Set("Authorization", "Bearer "+p.Key)
	}
	response, err := p.client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	return response.StatusCode, string(content), err
}

// Must makes a request that must get a 2xx, and returns the answer. It also
// decodes the answer into into, unless that is nil.
func (p *process) Must(method, path, body string, into any) string {
	p.t.Helper()
	status, answer, err := p.Try(method, path, body)
	if err != nil || status/100 != 2 {
		p.t.Fatalf("%s %s: status %d, error %v: %s", method, path, status, err, answer)
	}
	if into != nil {
		if err := json.Unmarshal([]byte(answer), into); err != nil {
			p.t.Fatalf("%s %s: %v: %s", method, path, err, answer)
		}
	}
	return answer
}

// Get is Must for a GET.
func (p *process) Get(path string, into any) string {
	p.t.Helper()
	return p.Must(http.MethodGet, path, "", into)
}

// Post is Must for a POST.
func (p *process) Post(path, body string, into any) string {
	p.t.Helper()
	return p.Must(http.MethodPost, path, body, into)
}

// Status returns the answer of /v1/status.
func (p *process) Status() (status api.Status) {
	p.t.Helper()
	p.Get("/v1/status", &status)
	return status
}

// WaitStatus waits for a status that meets condition, and returns it.
func (p *process) WaitStatus(what string, condition func(api.Status) bool) (status api.Status) {
	p.t.Helper()
	p.until(what, func() bool {
		status = p.Status()
		return condition(status)
	})
	return status
}

// Train runs a fit that must be published.
func (p *process) Train() (run api.Run) {
	p.t.Helper()
	p.Post("/v1/train?wait=true", "", &run)
	if !run.Published {
		p.t.Fatalf("the run was not published: %+v", run)
	}
	return run
}

// list is an answer of /v1/recommend.
type list struct {
	Model  uint64
	Source string
	Items  []struct{ Item, Title string }
}

func (l list) ids() (ids []string) {
	for _, entry := range l.Items {
		ids = append(ids, entry.Item)
	}
	return ids
}

// Top returns a user's list.
func (p *process) Top(user string) (l list) {
	p.t.Helper()
	p.Get("/v1/recommend?user="+url.QueryEscape(user), &l)
	return l
}

// WaitRatings waits until the store holds n, and the topic is read to its end.
func (p *process) WaitRatings(n int) api.Status {
	p.t.Helper()
	return p.WaitStatus(fmt.Sprint("it holds ", n, " ratings"), func(s api.Status) bool {
		return s.Ratings == int64(n) && (s.Kafka == nil || s.Kafka.Lag == 0 && s.Kafka.CaughtUp)
	})
}

// WaitKafkaError waits until the consumer's error holds text.
func (p *process) WaitKafkaError(text string) api.Status {
	p.t.Helper()
	return p.WaitStatus("the status says "+text, func(s api.Status) bool {
		return strings.Contains(s.Kafka.Error, text)
	})
}

// WaitModel waits until that model is served.
func (p *process) WaitModel(version uint64) {
	p.t.Helper()
	p.WaitStatus(fmt.Sprint("it serves model ", version), func(s api.Status) bool {
		return s.Model != nil && s.Model.Version == version
	})
}

// Lists returns every user's top 10, with scores.
func (p *process) Lists() string {
	p.t.Helper()
	return strings.Join(slices.Sorted(strings.Lines(p.Get("/v1/export/recommendations", nil))), "")
}
