package kafka

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// Options say how to reach a Kafka cluster.
type Options struct {
	Brokers []string // host:port; the port defaults to 9092

	TLS      bool   // implied by any of the three files
	CAFile   string // PEM; the system's roots by default
	CertFile string // PEM, for mutual TLS
	KeyFile  string

	SASL     string // "", "plain", "scram-sha-256" or "scram-sha-512"
	Username string
	Password string
}

func (o Options) addresses() ([]string, error) {
	if len(o.Brokers) == 0 {
		return nil, errors.New("no Kafka broker is named: set brokers to host:port")
	}
	addresses := make([]string, len(o.Brokers))
	for i, address := range o.Brokers {
		address = strings.TrimSpace(address)
		// The address is not echoed, as a URL may hold a password.
		if address == "" || strings.ContainsAny(address, "/@, ") {
			return nil, fmt.Errorf("entry %d of brokers is not host:port: write it with no scheme, user or path", i+1)
		}
		if _, _, err := net.SplitHostPort(address); err != nil {
			address = net.JoinHostPort(strings.Trim(address, "[]"), "9092")
		}
		addresses[i] = address
	}
	return addresses, nil
}

// tlsConfig is nil for a plain connection.
func (o Options) tlsConfig() (*tls.Config, error) {
	if !o.TLS && o.CAFile == "" && o.CertFile == "" && o.KeyFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.CAFile != "" {
		pem, err := os.ReadFile(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("kafka_ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("kafka_ca: %s holds no PEM certificate; export a Java trust store with keytool -exportcert -rfc", o.CAFile)
		}
	}
	if (o.CertFile == "") != (o.KeyFile == "") {
		return nil, errors.New("mutual TLS needs both kafka_cert and kafka_key")
	}
	if o.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("kafka_cert and kafka_key must be PEM files of one unencrypted pair: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}

// mechanism is nil without SASL.
func (o Options) mechanism() (sasl.Mechanism, error) {
	if o.SASL == "" {
		if o.Username != "" || o.Password != "" {
			return nil, errors.New("a Kafka user or password needs kafka_sasl: plain, scram-sha-256 or scram-sha-512")
		}
		return nil, nil
	}
	if o.Username == "" || o.Password == "" {
		return nil, errors.New("kafka_sasl needs kafka_user and kafka_password")
	}
	var algorithm scram.Algorithm
	switch strings.ToLower(o.SASL) {
	case "plain":
		return plain.Mechanism{Username: o.Username, Password: o.Password}, nil
	case "scram-sha-256":
		algorithm = scram.SHA256
	case "scram-sha-512":
		algorithm = scram.SHA512
	default:
		return nil, fmt.Errorf("kafka_sasl is %q: use plain, scram-sha-256 or scram-sha-512", o.SASL)
	}
	mechanism, err := scram.Mechanism(algorithm, o.Username, o.Password)
	if err != nil {
		// The library's error quotes the password.
		return nil, errors.New("kafka_user or kafka_password holds a character that SCRAM forbids, such as a line break")
	}
	return mechanism, nil
}

// CheckTopicName refuses a name that Kafka would. setting names where it came from.
func CheckTopicName(setting, name string) error {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	if name == "" || name == "." || name == ".." || len(name) > 249 || strings.Trim(name, allowed) != "" {
		return fmt.Errorf("%s is %q: a topic's name is 1 to 249 letters, digits, dots, dashes and underscores", setting, name)
	}
	return nil
}
