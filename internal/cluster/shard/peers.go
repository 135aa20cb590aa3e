package shard

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"fancl/internal/api"
	"fancl/internal/support/tlsfiles"
)

// Header names a shard. In a request it is the one that the sender means to reach,
// and marks the request as passed on. In an answer it is the one that gave it.
const Header = "Fancl-Shard"

// Request is what one shard asks of another.
type Request struct {
	Method        string
	Target        string // the path and the query
	Authorization string // the caller's own, so that no shard lends them more rights
	Preview       bool   // the caller sent api.PreviewHeader
	Body          []byte
}

// Answer is a shard's answer, which may be a refusal.
type Answer struct {
	Status int
	Body   []byte
}

func (a Answer) failure() error {
	var refusal struct{ Error string }
	_ = json.Unmarshal(a.Body, &refusal) // the status alone still tells
	return fmt.Errorf("status %d: %.300s", a.Status, refusal.Error)
}

// Peers calls the other shards. It is safe for concurrent use.
type Peers struct {
	Shard // this daemon's

	client *http.Client
	others []*peer // by number; nil for this shard
	urls   []string
}

// NewPeers takes every shard's URL, and the file of certificates to trust, if any. It dials nothing.
func NewPeers(urls []string, number int, caFile string, log zerolog.Logger) (*Peers, error) {
	client, err := newClient(caFile)
	if err != nil {
		return nil, err
	}
	p := &Peers{Shard: Shard{Number: number, Count: len(urls)}, client: client, urls: urls}
	p.others = make([]*peer, len(urls))
	for other, url := range urls {
		if other != number {
			p.others[other] = newPeer(Shard{Number: other, Count: len(urls)}, url, client, log)
		}
	}
	return p, nil
}

// newClient uses no proxy and follows no redirect, so that callers' keys go only to the listed URLs.
func newClient(caFile string) (*http.Client, error) {
	secure, err := tlsfiles.Files{CA: caFile}.ClientConfig("shards")
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{
		TLSClientConfig:     secure,
		DialContext:         (&net.Dialer{Timeout: probeTimeout}).DialContext,
		MaxIdleConnsPerHost: 128,
		IdleConnTimeout:     time.Minute, // less than a daemon's own, so that it closes none under a request
		DisableCompression:  true,
	}
	keepRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &http.Client{Transport: transport, CheckRedirect: keepRedirect}, nil
}

// Call asks another shard. An error, of the kind api.ErrUnavailable, means that the shard is down.
func (p *Peers) Call(ctx context.Context, number int, request Request) (Answer, error) {
	answer, err := p.others[number].call(ctx, request)
	if err != nil {
		return answer, api.Unavailablef("shard %d is down (%v): try again once it is back", number, err)
	}
	return answer, nil
}

// FetchTrend decodes another shard's answer to a GET, made with this daemon's own key. Status reports a failure.
func (p *Peers) FetchTrend(ctx context.Context, number int, target, key string, update any) error {
	request := Request{Method: http.MethodGet, Target: target}
	if key != "" {
		request.Authorization = "Bearer " + key
	}
	other := p.others[number]
	answer, err := other.callUnlessSilent(ctx, request)
	if err == nil && answer.Status != http.StatusOK {
		err = answer.failure()
	}
	if err == nil {
		err = json.Unmarshal(answer.Body, update)
	}
	other.noteTrend(err)
	return err
}

// Watch probes the other shards until ctx ends.
func (p *Peers) Watch(ctx context.Context) {
	var watchers sync.WaitGroup
	for _, other := range p.others {
		if other != nil {
			watchers.Go(func() { other.watch(ctx) })
		}
	}
	watchers.Wait()
	p.client.CloseIdleConnections()
}

// Status says what this shard knows of each.
func (p *Peers) Status() *api.Shards {
	status := &api.Shards{Own: p.Number}
	for number, other := range p.others {
		if other == nil {
			status.All = append(status.All, api.Shard{URL: p.urls[number], Up: true})
		} else {
			status.All = append(status.All, other.status())
		}
	}
	return status
}
