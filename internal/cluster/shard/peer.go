package shard

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/internal/support/wait"
)

const (
	probeEvery   = 500 * time.Millisecond
	probeTimeout = 2500 * time.Millisecond

	// maxInFlight leaves a daemon room for its own users while requests wait for a shard that has just hung.
	maxInFlight = 512
)

var (
	errSilent   = fmt.Errorf("it has not answered for %v", probeTimeout)
	errUnprobed = errors.New("it has not answered yet")
)

// peer is another shard. A call has no deadline, because a large batch takes long. Instead, probes tell a slow
// shard from one that hangs. Once a probe gets no answer, the calls in progress end, and new ones fail at once until
// the shard answers again. A shard that refuses connections costs no wait, so it is always tried.
type peer struct {
	shard  Shard
	url    string
	client *http.Client
	log    zerolog.Logger

	inFlight, calls, failures atomic.Int64

	mu        sync.Mutex
	down      error           // the outcome of the last probe
	trend     error           // that of the last FetchTrend
	answering context.Context // ends when a probe finds the shard silent
	silence   context.CancelFunc
}

func newPeer(shard Shard, url string, client *http.Client, log zerolog.Logger) *peer {
	p := &peer{shard: shard, url: url, client: client, down: errUnprobed}
	p.log = log.With().Int("shard", shard.Number).Str("address", url).Logger()
	p.answering, p.silence = context.WithCancel(context.Background())
	return p
}

func (p *peer) call(ctx context.Context, request Request) (Answer, error) {
	p.calls.Add(1)
	answer, err := p.callUnlessSilent(ctx, request)
	if err != nil && ctx.Err() == nil {
		p.failures.Add(1)
	}
	return answer, err
}

func (p *peer) callUnlessSilent(ctx context.Context, request Request) (Answer, error) {
	p.mu.Lock()
	answering := p.answering
	p.mu.Unlock()
	if answering.Err() != nil {
		return Answer{}, errSilent
	}
	defer p.inFlight.Add(-1)
	if p.inFlight.Add(1) > maxInFlight {
		return Answer{}, fmt.Errorf("%d requests wait for it already", maxInFlight)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stop := context.AfterFunc(answering, func() { cancel(errSilent) })
	defer stop()
	return p.send(ctx, request)
}

// send fails unless the answer comes from the right shard, and is whole.
func (p *peer) send(ctx context.Context, r Request) (Answer, error) {
	request, err := http.NewRequestWithContext(ctx, r.Method, p.url+r.Target, bytes.NewReader(r.Body))
	if err != nil {
		return Answer{}, err
	}
	request.Header.Set(Header, p.shard.String())
	request.Header["Idempotency-Key"] = nil // has net/http retry on a connection that the shard has closed
	if r.Authorization != "" {
		request.Header.Set("Authorization", r.Authorization)
	}
	if r.Preview {
		request.Header.Set(api.PreviewHeader, "true")
	}
	response, err := p.client.Do(request)
	failure, ok := errors.AsType[*url.Error](err)
	if ok {
		return Answer{}, failure.Err // without the URL, which names a user
	}
	defer response.Body.Close()
	answeredBy := response.Header.Get(Header)
	if answeredBy != p.shard.String() {
		return Answer{}, fmt.Errorf("its URL leads to shard %.20s, not %s, with status %d; give all the same --shards",
			cmp.Or(answeredBy, "none"), p.shard, response.StatusCode)
	}
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return Answer{}, err
	}
	answer := Answer{Status: response.StatusCode, Body: body}
	if answer.Status >= http.StatusInternalServerError {
		return Answer{}, answer.failure()
	}
	return answer, nil
}

func (p *peer) watch(ctx context.Context) {
	for {
		next := time.Now().Add(probeEvery)
		err := p.probe(ctx)
		if ctx.Err() != nil {
			return
		}
		p.noteProbe(err)
		wait.Sleep(ctx, time.Until(next))
	}
}

func (p *peer) probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	_, err := p.send(ctx, Request{Method: http.MethodGet, Target: "/readyz"})
	failure, ok := errors.AsType[net.Error](err)
	if ok && failure.Timeout() {
		return errSilent
	}
	return err
}

func (p *peer) noteProbe(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case errors.Is(err, errSilent):
		p.silence()
	case p.answering.Err() != nil:
		p.answering, p.silence = context.WithCancel(context.Background())
	}
	wasUp := p.down == nil
	switch {
	case err == nil && !wasUp:
		p.log.Info().Msg("a shard is up")
	case err != nil && (wasUp || errors.Is(p.down, errUnprobed)):
		p.log.Warn().Err(err).Msg("a shard is down, so its users get fallbacks")
	}
	p.down = err
}

func (p *peer) noteTrend(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.trend = err
}

func (p *peer) status() api.Shard {
	p.mu.Lock()
	defer p.mu.Unlock()
	status := api.Shard{URL: p.url, Up: p.down == nil, Calls: p.calls.Load(), Failures: p.failures.Load()}
	if p.down != nil {
		status.Error = p.down.Error()
	} else if p.trend != nil {
		status.TrendError = p.trend.Error()
	}
	return status
}
