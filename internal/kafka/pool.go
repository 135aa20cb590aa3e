package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	clientID       = "fancl"
	dialTimeout    = 10 * time.Second
	requestTimeout = 30 * time.Second
	maxFrameBytes  = 256 << 20 // above any batch that a broker would be set to accept
)

// pool holds the connections to a cluster, and sends each request to the address that its caller names.
type pool struct {
	dialer *dialer
	ctx    context.Context // ends when the pool is closed
	cancel context.CancelFunc

	// A broker mutes a connection that is over its quota. Each kind of request
	// has its own connections, so that throttled writes cannot hold up reads.
	reads, writes, others *kafkago.Transport
}

func newPool(d *dialer) *pool {
	p := &pool{dialer: d}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.reads = p.newTransport()
	p.writes = p.newTransport()
	p.others = p.newTransport()
	return p
}

func (p *pool) newTransport() *kafkago.Transport {
	return &kafkago.Transport{
		Context:     p.ctx,
		ClientID:    clientID,
		Dial:        p.dialer.dial,
		DialTimeout: dialTimeout,
		// The Transport's own cache of metadata is not used, and cannot be turned off.
		MetadataTopics: []string{},
		MetadataTTL:    time.Minute,
	}
}

func (p *pool) close() {
	p.cancel()
	p.reads.CloseIdleConnections()
	p.writes.CloseIdleConnections()
	p.others.CloseIdleConnections()
}

// exchange is a request that borrows a connection from the Transport and uses
// it directly. The Transport sends it to the address given, and nowhere else.
type exchange struct {
	ctx context.Context
	key protocol.ApiKey
	run func(*protocol.Conn) error
}

func (e *exchange) ApiKey() protocol.ApiKey { return e.key } //nolint:revive // kafka-go's name

// Required implements protocol.RawExchanger.
func (e *exchange) Required(map[protocol.ApiKey]int16) bool { return true }

// RawExchange implements protocol.RawExchanger.
func (e *exchange) RawExchange(stream io.ReadWriter) (protocol.Message, error) {
	conn := stream.(*protocol.Conn)
	// Closing the connection ends a request that nobody waits for.
	stop := context.AfterFunc(e.ctx, func() { conn.Close() })
	_, err := conn.Write(nil) // if the session is over, this fails before run has used up the request's records
	if err == nil {
		err = e.run(conn)
	}
	stillOpen := stop()
	switch {
	case !stillOpen:
		return nil, e.ctx.Err()
	case connectionLost(err):
		return nil, lostConnection{err}
	}
	return e, err
}

// lostConnection marks the failure of a connection that had been set up well.
type lostConnection struct{ error }

func (l lostConnection) Unwrap() error { return l.error }

// withConn calls run on a connection to an address. After an error run may
// still be going, so the caller must not touch what it writes to.
func (p *pool) withConn(ctx context.Context, address string, key protocol.ApiKey, run func(*protocol.Conn) error) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()

	// An idle connection dies unseen when its broker restarts, so a few are
	// tried. A write is not repeated here, as its caller counts the attempts.
	transport := p.others
	tries := 3
	switch key {
	case protocol.Fetch:
		transport = p.reads
	case protocol.Produce:
		transport = p.writes
		tries = 1
	}
	for {
		_, err := transport.RoundTrip(ctx, kafkago.TCP(address), &exchange{ctx: ctx, key: key, run: run})
		if errors.Is(err, errSessionOver) {
			continue // nothing was sent, and the Transport has dropped that connection
		}
		tries--
		_, lost := errors.AsType[lostConnection](err)
		if !lost || tries == 0 {
			return explain(address, err)
		}
	}
}

// call sends a request of one of kafka-go's types.
func call[R protocol.Message](ctx context.Context, p *pool, address string, request protocol.Message) (R, error) {
	var response protocol.Message
	err := p.withConn(ctx, address, request.ApiKey(), func(conn *protocol.Conn) (err error) {
		response, err = conn.RoundTrip(request)
		return err
	})
	if err != nil {
		var none R
		return none, err
	}
	return response.(R), nil
}

// callKmsg sends a request of one of franz-go's types. The request's version is the highest to use.
func callKmsg[R kmsg.Response](ctx context.Context, p *pool, address string, request kmsg.Request) (R, error) {
	return callKmsgInto[R](ctx, p, address, request, new([]byte))
}

// callKmsgInto is callKmsg with a response that points into buffer, which is grown as needed.
// After an error, neither the request nor the buffer may be used again.
func callKmsgInto[R kmsg.Response](ctx context.Context, p *pool, address string, request kmsg.Request, buffer *[]byte) (R, error) {
	var response kmsg.Response
	key := protocol.ApiKey(request.Key())
	err := p.withConn(ctx, address, key, func(conn *protocol.Conn) error {
		version, err := p.dialer.version(address, key, request.GetVersion())
		if err != nil {
			return err
		}
		request.SetVersion(version)
		response, err = roundTrip(conn, request, buffer)
		return err
	})
	if err != nil {
		var none R
		return none, err
	}
	return response.(R), nil
}

var formatter = kmsg.NewRequestFormatter(kmsg.FormatterClientID(clientID))

// roundTrip uses the correlation id 0, as a connection carries one request at a time.
func roundTrip(conn io.ReadWriter, request kmsg.Request, buffer *[]byte) (kmsg.Response, error) {
	if _, err := conn.Write(formatter.AppendRequest(nil, request, 0)); err != nil {
		return nil, err
	}
	if err := readFrame(conn, buffer); err != nil {
		return nil, err
	}
	frame := kbin.Reader{Src: *buffer}
	correlationID := frame.Int32()
	if request.IsFlexible() {
		kmsg.SkipTags(&frame)
	}
	response := request.ResponseKind()
	if correlationID != 0 || response.ReadFrom(frame.Src) != nil {
		return nil, errMalformed
	}
	return response, nil
}

// readFrame reads a size, and then that many bytes into buffer.
func readFrame(conn io.Reader, buffer *[]byte) error {
	prefix := kbin.Reader{Src: make([]byte, 4)}
	if _, err := io.ReadFull(conn, prefix.Src); err != nil {
		return err
	}
	size := int(prefix.Int32())
	if size < 0 || size > maxFrameBytes {
		return fmt.Errorf("%w, or over %d MiB", errMalformed, maxFrameBytes>>20)
	}
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	_, err := io.ReadFull(conn, *buffer)
	return err
}
