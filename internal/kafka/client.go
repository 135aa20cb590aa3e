// Package kafka speaks to a Kafka cluster over kafka-go's Transport.
//
// It fetches raw record batches and decodes them itself, because kafka-go's
// Reader delivers aborted records, loops on empty compacted batches, skips
// deleted offsets in silence and creates mistyped topics. It also asks for
// metadata afresh, because the Transport's cache hides a broker's errors.
package kafka

import (
	"context"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

const (
	clientID       = "fancl"
	anyBroker      = -1
	requestTimeout = 30 * time.Second
	retryPause     = 200 * time.Millisecond
	// Each request in flight holds a connection of its own.
	maxProducing = 16
)

// Client is a connection pool to one cluster, safe for concurrent use.
type Client struct {
	address   net.Addr
	transport *kafkago.Transport
	producing chan struct{}

	mu      sync.Mutex
	layouts map[string]Layout // as last described, for Produce
}

// New checks the options and reads their files. It does not connect.
func New(o Options) (*Client, error) {
	addresses, err := o.addresses()
	if err != nil {
		return nil, err
	}
	tlsConfig, err := o.tlsConfig()
	if err != nil {
		return nil, err
	}
	mechanism, err := o.mechanism()
	if err != nil {
		return nil, err
	}
	return &Client{
		address: kafkago.TCP(addresses...),
		transport: &kafkago.Transport{
			ClientID:    clientID,
			TLS:         tlsConfig,
			SASL:        mechanism,
			DialTimeout: 10 * time.Second,
			// The Transport only has to know the brokers' addresses.
			MetadataTopics: []string{},
			MetadataTTL:    3 * time.Second,
		},
		producing: make(chan struct{}, maxProducing),
		layouts:   map[string]Layout{},
	}, nil
}

// Close drops the connections. A later request opens new ones.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// exchange is a request that the Transport routes and that speaks for itself
// on the connection. That avoids registering types for the whole process.
type exchange struct {
	ctx     context.Context
	key     protocol.ApiKey
	broker  int32
	version int16 // the highest that kafka-go and the broker share
	run     func(conn io.ReadWriter, version int16) error
}

func (e *exchange) ApiKey() protocol.ApiKey { return e.key } //nolint:revive // kafka-go's name

func (e *exchange) Broker(protocol.Cluster) (protocol.Broker, error) {
	return protocol.Broker{ID: e.broker}, nil
}

func (e *exchange) Required(versions map[protocol.ApiKey]int16) bool {
	e.version = versions[e.key]
	return true
}

func (e *exchange) RawExchange(conn io.ReadWriter) (protocol.Message, error) {
	// Closing the connection ends a long poll that nobody waits for.
	keep := context.AfterFunc(e.ctx, func() { conn.(io.Closer).Close() })
	err := e.run(conn, e.version)
	if !keep() {
		return nil, e.ctx.Err()
	}
	return e, err
}

// converse calls run on a connection to a broker. After an error run may still
// be going, so the caller must not touch what it writes to.
func (c *Client) converse(ctx context.Context, broker int32, key protocol.ApiKey, run func(io.ReadWriter, int16) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := c.transport.RoundTrip(ctx, c.address, &exchange{ctx: ctx, key: key, broker: broker, run: run})
	return c.explain(err)
}

// call sends one of kafka-go's requests to a broker.
func call[Response protocol.Message](ctx context.Context, c *Client, broker int32, request protocol.Message) (Response, error) {
	var response protocol.Message
	err := c.converse(ctx, broker, request.ApiKey(), func(conn io.ReadWriter, _ int16) (err error) {
		response, err = conn.(*protocol.Conn).RoundTrip(request)
		return err
	})
	if err != nil {
		var none Response
		return none, err
	}
	return response.(Response), nil
}

// retry repeats attempt until it succeeds, fails for good, or ctx ends.
func retry(ctx context.Context, attempt func() error) error {
	var cause error
	for {
		err := attempt()
		if err == nil || !transient(err) {
			return err
		}
		if cause == nil || ctx.Err() == nil {
			cause = err
		}
		if !Pause(ctx, retryPause) {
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
