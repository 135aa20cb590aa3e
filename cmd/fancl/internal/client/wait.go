package client

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"syscall"
	"time"

	"fancl/internal/support/wait"
)

// startStage is a stage that a starting daemon goes through.
type startStage struct {
	reason  string
	timeout time.Duration // counted from the first probe
}

var (
	// The daemon may not be starting at all, so the wait is short.
	notListening = &startStage{reason: "no daemon listens yet", timeout: 5 * time.Second}
	loadingStore = &startStage{reason: "the daemon is loading its store", timeout: 2 * time.Minute}
)

const (
	probeEvery = 25 * time.Millisecond
	quietWait  = time.Second // a shorter wait is not worth a message
)

// awaitStart returns once the daemon has started, or the wait has lasted too long.
// It sends probes and does not retry the call, because the call's body may be a
// stream that cannot be sent twice. The call then reports whatever is still wrong.
func (c *Client) awaitStart(ctx context.Context) {
	began := time.Now()
	var reported *startStage
	for {
		stage := c.probe(ctx)
		waited := time.Since(began)
		if stage == nil || waited >= stage.timeout {
			return
		}
		if waited >= quietWait && stage != reported && c.options.Waiting != nil {
			c.options.Waiting(stage.reason)
			reported = stage
		}
		if !wait.Sleep(ctx, probeEvery) {
			return
		}
	}
}

// probe returns the daemon's stage, or nil if waiting would not help.
func (c *Client) probe(ctx context.Context) *startStage {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.options.URL+"/readyz", nil)
	if err != nil {
		return nil
	}
	response, err := c.http.Do(request)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return notListening
	}
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	// A daemon that is unready for another reason, such as its lag, takes commands.
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBytes))
	if response.StatusCode == http.StatusServiceUnavailable && bytes.Contains(body, []byte("the store is loading")) {
		return loadingStore
	}
	return nil
}
