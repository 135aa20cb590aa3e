package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	kafkago "github.com/segmentio/kafka-go"
)

var (
	// ErrNoTopic means that the cluster answered and has no such topic.
	ErrNoTopic = errors.New("does not exist")
	// ErrOutOfRange means that a partition no longer holds, or never held, an offset.
	ErrOutOfRange = errors.New("the offset is outside the partition")
)

// explain adds the likely cause and the next step to a connection's error.
func (c *Client) explain(err error) error {
	var untrusted *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	var network *net.OpError
	switch {
	case err == nil || errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, kafkago.SASLAuthenticationFailed):
		// The broker's own words are dropped: they may quote what it was sent.
		return refusal{"Kafka refused the user name or password: check kafka_user, kafka_password and kafka_sasl", kafkago.SASLAuthenticationFailed}
	case errors.Is(err, kafkago.UnsupportedSASLMechanism):
		return refusal{"the broker does not offer this SASL mechanism: check kafka_sasl", err}
	case errors.Is(err, kafkago.IllegalSASLState):
		return refusal{"the broker's listener does not use SASL: unset kafka_sasl, or use its SASL port", err}
	case errors.As(err, &untrusted):
		return fmt.Errorf("the broker's certificate is not trusted: check kafka_ca and the broker's name: %w", err)
	case errors.As(err, &notTLS):
		return fmt.Errorf("the broker's listener does not use TLS: unset kafka_tls, or use its TLS port: %w", err)
	case errors.As(err, &network) && network.Op == "remote error":
		return fmt.Errorf("the broker refused the TLS handshake: if it wants a client certificate, check kafka_cert and kafka_key: %w", err)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return fmt.Errorf("the broker closed the connection: it is stopping, or its listener wants other settings of kafka_tls, kafka_cert or kafka_sasl: %w", err)
	}
	return fmt.Errorf("cannot reach Kafka through %s: check that it runs, and its advertised.listeners: %w", c.address, err)
}

// refusal puts our words in the place of its cause's.
type refusal struct {
	message string
	cause   error
}

func (r refusal) Error() string { return r.message }
func (r refusal) Unwrap() error { return r.cause }

// topicError turns the error code of an answer about a topic into an error.
func topicError(topic string, code int16) error {
	switch err := kafkago.Error(code); err {
	case 0:
		return nil
	case kafkago.UnknownTopicOrPartition:
		return fmt.Errorf("topic %q %w", topic, ErrNoTopic)
	case kafkago.OffsetOutOfRange:
		return fmt.Errorf("topic %q: %w", topic, ErrOutOfRange)
	case kafkago.TopicAuthorizationFailed, kafkago.ClusterAuthorizationFailed:
		return refusal{fmt.Sprintf("Kafka's ACLs deny this on topic %q: grant what docs/kafka.md lists", topic), err}
	default:
		return fmt.Errorf("topic %q: %w", topic, err)
	}
}

// transient reports whether the same request may succeed in a moment.
func transient(err error) bool {
	var code kafkago.Error
	if errors.As(err, &code) {
		return code.Temporary() || code == kafkago.BrokerNotAvailable
	}
	return !errors.Is(err, ErrOutOfRange)
}

func tooLarge(err error) bool {
	return errors.Is(err, kafkago.MessageSizeTooLarge) || errors.Is(err, kafkago.RecordListTooLarge)
}
