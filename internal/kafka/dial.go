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
// in the Transport's place, which would never renew a session.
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
	session := &saslConn{Conn: conn, requests: requests, mechanism: d.mechanism, address: address}
	return session, session.authenticate(ctx)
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

// saslConn is a connection that authenticates again, between two requests,
// before the broker would end its session (KIP-368).
type saslConn struct {
	net.Conn
	requests  *protocol.Conn // on Conn, for the SASL requests
	mechanism sasl.Mechanism
	address   string

	renewAt    time.Time // zero if the session never ends
	midRequest bool      // something was written, and no answer read since
}

func (s *saslConn) Read(p []byte) (int, error) {
	s.midRequest = false
	return s.Conn.Read(p)
}

func (s *saslConn) Write(p []byte) (int, error) {
	due := !s.renewAt.IsZero() && time.Now().After(s.renewAt)
	if due && !s.midRequest {
		ctx, cancel := context.WithTimeout(context.Background(), dialTimeout)
		defer cancel()
		if err := s.authenticate(ctx); err != nil {
			return 0, err
		}
	}
	s.midRequest = true
	return s.Conn.Write(p)
}

// authenticate runs the mechanism to its end, and notes when the session must be renewed.
func (s *saslConn) authenticate(ctx context.Context) error {
	host, portText, _ := net.SplitHostPort(s.address)
	port, _ := strconv.Atoi(portText)
	ctx = sasl.WithMetadata(ctx, &sasl.Metadata{Host: host, Port: port})
	conversation, message, err := s.mechanism.Start(ctx)
	if err != nil {
		return err
	}
	if err := s.chooseMechanism(); err != nil {
		return err
	}
	for {
		sent := time.Now()
		answer, err := s.send(message)
		if err != nil {
			return err
		}
		var done bool
		done, message, err = conversation.Next(ctx, answer.AuthBytes)
		if err != nil {
			return err
		}
		if done {
			s.renewAt = renewalTime(sent, answer.SessionLifetimeMs)
			return nil
		}
	}
}

func renewalTime(start time.Time, lifetimeMillis int64) time.Time {
	// The bound keeps a lifetime that means "for ever" from overflowing.
	lifetime := min(lifetimeMillis, (365 * 24 * time.Hour).Milliseconds())
	if lifetime <= 0 {
		return time.Time{}
	}
	return start.Add(time.Duration(renewShare*float64(lifetime)) * time.Millisecond)
}

func (s *saslConn) chooseMechanism() error {
	response, err := s.requests.RoundTrip(&saslhandshake.Request{Mechanism: s.mechanism.Name()})
	if err != nil {
		return err
	}
	return codeError(response.(*saslhandshake.Response).ErrorCode)
}

// send passes the broker one message of the mechanism.
func (s *saslConn) send(message []byte) (*saslauthenticate.Response, error) {
	response, err := s.requests.RoundTrip(&saslauthenticate.Request{AuthBytes: message})
	if errors.Is(err, io.EOF) {
		return nil, authenticationFailed(s.mechanism.Name()) // some brokers refuse by hanging up
	}
	if err != nil {
		return nil, err
	}
	answer := response.(*saslauthenticate.Response)
	if kafkago.Error(answer.ErrorCode) == kafkago.SASLAuthenticationFailed {
		return nil, authenticationFailed(s.mechanism.Name())
	}
	return answer, codeError(answer.ErrorCode)
}
