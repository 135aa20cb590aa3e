// Package kafka adds to kafka-go what fancl needs and kafka-go lacks.
//
// Requests go through kafka-go's Transport. This package chooses the broker,
// because the Transport asks only the bootstrap addresses about the cluster and
// believes a stale answer. It renews SASL sessions, checks leader epochs and
// obeys quotas. It also decodes record batches, because kafka-go's Reader
// delivers aborted records, loops on empty compacted batches and skips deleted
// offsets in silence. Messages that kafka-go has no types for are franz-go's.
package kafka

import (
	"context"
	"fmt"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"golang.org/x/sync/singleflight"
)

const (
	clientID       = "fancl"
	dialTimeout    = 10 * time.Second
	requestTimeout = 30 * time.Second
	maxProducing   = 16 // requests in flight to one broker, each on a connection of its own
)

// Client is a pool of connections to one cluster, safe for concurrent use.
type Client struct {
	bootstrap []string
	dialer    *dialer

	// A broker mutes a connection that is over its quota. Each kind of request
	// has its own connections, so that throttled writes cannot hold up reads.
	reads, writes, admin *kafkago.Transport

	ctx        context.Context // ends at Close
	cancel     context.CancelFunc
	describing singleflight.Group // by topic

	mu         sync.Mutex
	brokers    map[int32]*broker // all that the cluster ever named
	controller int32
	layouts    map[string]Layout // the newest known of each topic
}

// broker is what a Client knows of one broker. Client.mu guards it.
type broker struct {
	address        string
	listed         bool          // the latest metadata names it
	producing      chan struct{} // a semaphore of maxProducing
	throttledUntil time.Time     // its quota allows no write before this
}

// New checks the options and reads their files. It does not connect.
func New(options Options) (*Client, error) {
	bootstrap, err := options.addresses()
	if err != nil {
		return nil, err
	}
	tlsConfig, err := options.tlsConfig()
	if err != nil {
		return nil, err
	}
	mechanism, err := options.mechanism()
	if err != nil {
		return nil, err
	}
	c := &Client{
		bootstrap: bootstrap,
		dialer:    &dialer{tls: tlsConfig, mechanism: mechanism},
		brokers:   map[int32]*broker{},
		layouts:   map[string]Layout{},
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.reads = c.newTransport()
	c.writes = c.newTransport()
	c.admin = c.newTransport()
	return c, nil
}

func (c *Client) newTransport() *kafkago.Transport {
	return &kafkago.Transport{
		Context:     c.ctx,
		ClientID:    clientID,
		Dial:        c.dialer.dial,
		DialTimeout: dialTimeout,
		// The Transport's own cache of metadata is not used, and cannot be turned off.
		MetadataTopics: []string{},
		MetadataTTL:    time.Minute,
	}
}

// Close ends all requests and drops the connections.
func (c *Client) Close() {
	c.cancel()
	c.reads.CloseIdleConnections()
	c.writes.CloseIdleConnections()
	c.admin.CloseIdleConnections()
}

// broker returns a copy of what is known of a broker.
func (c *Client) broker(id int32) (broker, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	known, ok := c.brokers[id]
	if !ok {
		return broker{}, fmt.Errorf("the cluster gives no address for broker %d", id)
	}
	return *known, nil
}

// Backoff spaces out the tries of something that keeps failing. Its zero value is ready for use.
type Backoff struct{ last time.Duration }

// Next returns a pause that doubles from 25 ms up to limit.
func (b *Backoff) Next(limit time.Duration) time.Duration {
	b.last = min(max(2*b.last, 25*time.Millisecond), limit)
	return b.last
}

// retry repeats attempt until it succeeds, fails for good, or ctx ends.
func retry(ctx context.Context, attempt func() error) error {
	var backoff Backoff
	var cause error
	for {
		err := attempt()
		if err == nil || !transient(err) {
			return err
		}
		// An attempt that ctx cut short says less than the one before it.
		if cause == nil || ctx.Err() == nil {
			cause = err
		}
		if !Pause(ctx, backoff.Next(500*time.Millisecond)) {
			return fmt.Errorf("gave up: %w", cause)
		}
	}
}

// Pause waits between two tries, and reports whether ctx is still live.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
