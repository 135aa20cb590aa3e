package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"
)

// keepAsking sends the requests in turn, with each # replaced by a counter, until ctx ends. It sends each at least once.
// A request is a method, a path and perhaps a body, with spaces between them.
func keepAsking(ctx context.Context, p *process, requests ...string) {
	const pause = 20 * time.Millisecond // leaves the cores to the fit, whose priority is low
	for n := 0; n == 0 || ctx.Err() == nil; n++ {
		for _, request := range requests {
			method, rest, _ := strings.Cut(strings.ReplaceAll(request, "#", fmt.Sprint(n%episodes)), " ")
			path, body, _ := strings.Cut(rest, " ")
			status, answer, err := p.Try(method, path, body)
			if err != nil || status/100 != 2 {
				p.t.Errorf("%s %s: status %d, error %v: %s", method, path, status, err, answer)
				return
			}
			time.Sleep(pause)
		}
	}
}

// This test does at once all that shares memory in a daemon. scripts/test-race runs it on a binary with the race detector.
func TestADaemonAnswersWhileItWritesTrainsAndCompacts(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	events := viewings(rand.New(rand.NewPCG(1, 2)))
	early, late := events[:len(events)/2], events[len(events)/2:]
	b.Produce(early...)
	flags := []string{"--brokers", b.Addr, "--models-topic", "models", "--schedule", "off"}
	trainer := serve(t, t.TempDir(), flags...)
	trainer.Post("/v1/items", `{"item":"i0","title":"Pilot","attributes":{"price":5}}`, nil)
	trainer.Train()
	replica := serve(t, t.TempDir(), append(flags, "--role", "replica")...)

	ctx, stopClients := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stopClients()
	for _, p := range []*process{trainer, replica} {
		clients.Go(func() {
			keepAsking(ctx, p, "GET /v1/recommend?user=u#", "GET /v1/recommend?user=new#&filter=price>3", "GET /v1/trending",
				"GET /v1/similar?item=i#", "GET /v1/predict?user=u#&item=i1", "GET /v1/explain?user=u#&item=i2")
		})
		clients.Go(func() {
			keepAsking(ctx, p, "GET /v1/status", "GET /metrics", "GET /v1/items?search=episode", "GET /v1/export/ratings")
		})
	}
	clients.Go(func() {
		keepAsking(ctx, trainer, "POST /v1/ratings new#,i#,5", "POST /v1/users/merge?user=u#&from=new#", "DELETE /v1/users?user=u1#",
			`POST /v1/items {"item":"i#","title":"Episode #","attributes":{"price":#}}`)
	})

	b.Produce(late...)
	trainer.Post("/v1/train?wait=true", "", nil)
	trainer.Post("/v1/compact", "", nil)
	replica.Post("/v1/compact", "", nil)
	trainer.Post("/v1/train?wait=true", "", nil)
	stopClients()
	clients.Wait()

	replica.WaitModel(trainer.Status().Model.Version)
	expectSameLists(t, "the replica", trainer, replica)
	replica.Stop()
	trainer.Stop()
}
