package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
)

var (
	// ErrNoTopic means that the cluster answered and has no such topic.
	ErrNoTopic = errors.New("does not exist")
	// ErrOutOfRange means that a partition no longer holds, or never held, an offset.
	ErrOutOfRange = errors.New("the offset is outside the partition")
	// ErrNoLeader means that a partition can be neither read nor written for now.
	ErrNoLeader = errors.New("has no leader: check the brokers that hold it")

	errMalformed = errors.New("the broker's answer is malformed")
)

// explained is an error whose message names the next step. The message leaves out the cause's own,
// which may quote a secret.
type explained struct {
	message string
	cause   error
}

func (e explained) Error() string { return e.message }
func (e explained) Unwrap() error { return e.cause }

func isExplained(err error) bool {
	_, ok := errors.AsType[explained](err)
	return ok
}

// explain adds the likely cause and the next step to the error of a connection to an address.
func explain(address string, err error) error {
	var untrusted *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	var network *net.OpError
	switch {
	case err == nil, errors.Is(err, context.Canceled), isExplained(err):
		return err
	case errors.Is(err, kafkago.UnsupportedSASLMechanism):
		return explained{message: "the broker does not offer this SASL mechanism: check kafka_sasl", cause: err}
	case errors.Is(err, kafkago.IllegalSASLState):
		const message = "the broker's listener does not use SASL: unset kafka_sasl, or use its SASL port"
		return explained{message: message, cause: err}
	case errors.As(err, &untrusted):
		return fmt.Errorf("the broker's certificate is not trusted: check kafka_ca and the broker's name: %w", err)
	case errors.As(err, &notTLS):
		return fmt.Errorf("the broker's listener does not use TLS: unset kafka_tls, or use its TLS port: %w", err)
	case errors.As(err, &network) && network.Op == "remote error":
		const advice = "if it wants a client certificate, check kafka_cert and kafka_key"
		return fmt.Errorf("the broker refused the TLS handshake: %s: %w", advice, err)
	case connectionLost(err):
		const advice = "it is stopping, or its listener wants other settings of kafka_tls, kafka_cert or kafka_sasl"
		message := fmt.Sprintf("the Kafka broker at %s closed the connection: %s", address, advice)
		return explained{message: message, cause: err}
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		return noAnswer(address, err)
	}
	const advice = "check that it runs, and its advertised.listeners"
	return fmt.Errorf("cannot reach Kafka through %s: %s: %w", address, advice, err)
}

func noAnswer(address string, cause error) error {
	message := fmt.Sprintf("cannot reach Kafka through %s: the broker does not answer: check it, and the network", address)
	return explained{message: message, cause: cause}
}

func connectionLost(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// brokerError is an error code of Kafka. It matches kafka-go's error of that code, but has franz-go's
// text, because kafka-go has no text for some codes, such as the one that follows an election.
type brokerError int16

func (e brokerError) Error() string {
	return fmt.Sprintf("[%d] %v", int16(e), kerr.ErrorForCode(int16(e)))
}

func (e brokerError) Unwrap() error { return kafkago.Error(e) }

// codeError is nil for Kafka's error code 0.
func codeError(code int16) error {
	if code == 0 {
		return nil
	}
	return brokerError(code)
}

// topicError turns the error code of an answer about a topic into an error.
func topicError(topic string, code int16) error {
	err := brokerError(code)
	switch kafkago.Error(code) {
	case 0:
		return nil
	case kafkago.UnknownTopicOrPartition:
		return fmt.Errorf("topic %q %w", topic, ErrNoTopic)
	case kafkago.OffsetOutOfRange:
		return fmt.Errorf("topic %q: %w", topic, ErrOutOfRange)
	case kafkago.TopicAuthorizationFailed, kafkago.ClusterAuthorizationFailed:
		message := fmt.Sprintf("Kafka's ACLs deny this on topic %q: grant what docs/kafka.md lists", topic)
		return explained{message: message, cause: err}
	}
	return fmt.Errorf("topic %q: %w", topic, err)
}

// transient reports whether the same request may succeed in a moment.
func transient(err error) bool {
	code, ok := errors.AsType[kafkago.Error](err)
	if !ok {
		return !errors.Is(err, ErrOutOfRange)
	}
	return code.Temporary() || kerr.IsRetriable(kerr.ErrorForCode(int16(code)))
}

// TooLarge reports whether a broker refused messages for their size.
func TooLarge(err error) bool {
	return errors.Is(err, kafkago.MessageSizeTooLarge) || errors.Is(err, kafkago.RecordListTooLarge)
}
