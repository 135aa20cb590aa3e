package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"
)

// renewShare is how much of a SASL session's lifetime passes before it is renewed.
const renewShare = 0.75

// dialer opens the Transport's connections. It does the TLS and SASL handshakes
// in the Transport's place, which does not learn when a session ends.
type dialer struct {
	tls       *tls.Config    // nil for plain connections
	mechanism sasl.Mechanism // nil without SASL
	versions  sync.Map       // from an address to its []apiversions.ApiKeyResponse
}

func (d *dialer) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := d.open(ctx, network, address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	ready, err := d.handshake(ctx, conn, address)
	stillOpen := stop()
	if !stillOpen && !isExplained(err) {
		err = ctx.Err()
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return ready, nil
}

func (d *dialer) open(ctx context.Context, network, address string) (net.Conn, error) {
	if d.tls == nil {
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	secure := tls.Dialer{Config: d.tls}
	return secure.DialContext(ctx, network, address)
}

// handshake notes the versions that the broker speaks, and authenticates.
func (d *dialer) handshake(ctx context.Context, conn net.Conn, address string) (net.Conn, error) {
	requests := protocol.NewConn(conn, clientID)
	response, err := requests.RoundTrip(&apiversions.Request{})
	if err != nil {
		return nil, err
	}
	offered := response.(*apiversions.Response).ApiKeys
	d.versions.Store(address, offered)
	if d.mechanism == nil {
		return conn, nil
	}

	versions := map[protocol.ApiKey]int16{}
	for _, api := range offered {
		key := protocol.ApiKey(api.ApiKey)
		versions[key] = key.SelectVersion(api.MinVersion, api.MaxVersion)
	}
	requests.SetVersions(versions)
	renewAt, err := d.authenticate(ctx, requests, address)
	return &saslConn{Conn: conn, renewAt: renewAt}, err
}

// version returns the highest version of a request, up to limit, that a dialed address speaks.
func (d *dialer) version(address string, key protocol.ApiKey, limit int16) (int16, error) {
	stored, _ := d.versions.Load(address)
	offered, _ := stored.([]apiversions.ApiKeyResponse)
	for _, api := range offered {
		if protocol.ApiKey(api.ApiKey) == key && api.MinVersion <= limit {
			return min(api.MaxVersion, limit), nil
		}
	}
	message := fmt.Sprintf("the broker at %s takes no %v request of version %d or lower", address, key, limit)
	return 0, explained{message: message, cause: kafkago.UnsupportedVersion}
}

// errSessionOver means that a request was not sent, because its connection's SASL session is about to end.
var errSessionOver = errors.New("the connection's SASL session is about to end")

// saslConn is a connection that takes no new request once its SASL session is due for renewal, so that
// the pool dials another. It does not authenticate again in place (KIP-368): a broker refuses that if
// the principal has changed, and AWS gives a role's session a new name at each refresh of its credentials.
type saslConn struct {
	net.Conn
	renewAt    time.Time // zero if the session never ends
	midRequest bool      // something was written, and no answer read since
}

func (s *saslConn) Read(p []byte) (int, error) {
	s.midRequest = false
	return s.Conn.Read(p)
}

func (s *saslConn) Write(p []byte) (int, error) {
	if !s.midRequest && !s.renewAt.IsZero() && time.Now().After(s.renewAt) {
		return 0, errSessionOver
	}
	s.midRequest = true
	return s.Conn.Write(p)
}

// authenticate runs the mechanism to its end, and returns when the session must be renewed.
func (d *dialer) authenticate(ctx context.Context, conn *protocol.Conn, address string) (renewAt time.Time, err error) {
	host, portText, _ := net.SplitHostPort(address)
	port, _ := strconv.Atoi(portText)
	ctx = sasl.WithMetadata(ctx, &sasl.Metadata{Host: host, Port: port})
	conversation, message, err := d.mechanism.Start(ctx)
	if err != nil {
		return renewAt, err
	}
	if err := d.chooseMechanism(conn); err != nil {
		return renewAt, err
	}
	for {
		sent := time.Now()
		answer, err := d.sendSASL(conn, message)
		if err != nil {
			return renewAt, err
		}
		var done bool
		done, message, err = conversation.Next(ctx, answer.AuthBytes)
		if err != nil || done {
			return renewalTime(sent, answer.SessionLifetimeMs), err
		}
	}
}

func renewalTime(start time.Time, lifetimeMillis int64) time.Time {
	// The bound keeps a lifetime that means "for ever" from overflowing.
	lifetime := min(lifetimeMillis, (365 * 24 * time.Hour).Milliseconds())
	if lifetime <= 0 {
		return time.Time{}
	}
	// A token that is about to expire gives very short sessions, which must not have the pool dial without a pause.
	const shortestUse = 250 * time.Millisecond
	return start.Add(max(shortestUse, time.Duration(renewShare*float64(lifetime))*time.Millisecond))
}

func (d *dialer) chooseMechanism(conn *protocol.Conn) error {
	response, err := conn.RoundTrip(&saslhandshake.Request{Mechanism: d.mechanism.Name()})
	if err != nil {
		return err
	}
	return codeError(response.(*saslhandshake.Response).ErrorCode)
}

// sendSASL passes the broker one message of the mechanism.
func (d *dialer) sendSASL(conn *protocol.Conn, message []byte) (*saslauthenticate.Response, error) {
	response, err := conn.RoundTrip(&saslauthenticate.Request{AuthBytes: message})
	if errors.Is(err, io.EOF) {
		return nil, authenticationFailed(d.mechanism.Name()) // some brokers refuse by hanging up
	}
	if err != nil {
		return nil, err
	}
	answer := response.(*saslauthenticate.Response)
	if kafkago.Error(answer.ErrorCode) == kafkago.SASLAuthenticationFailed {
		return nil, authenticationFailed(d.mechanism.Name())
	}
	return answer, codeError(answer.ErrorCode)
}
