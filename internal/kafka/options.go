package kafka

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"

	"fancl/internal/support/tlsfiles"
)

// Options say how to reach a Kafka cluster.
type Options struct {
	Brokers []string // host:port; the port defaults to 9092

	TLS      bool   // implied by any of the three files, and by aws-msk-iam
	CAFile   string // PEM; the system's roots by default
	CertFile string // PEM, for mutual TLS
	KeyFile  string

	SASL string // "", "plain", "scram-sha-256", "scram-sha-512", "oauthbearer" or "aws-msk-iam"

	// For plain and SCRAM.
	Username string
	Password string

	// For oauthbearer, which uses OAuth's client credentials grant.
	TokenURL     string
	ClientID     string
	ClientSecret string
	Scope        string
	Extensions   map[string]string // sent to the broker with the token (KIP-342)

	// For aws-msk-iam. By default it is taken from the brokers' names, or from AWS's own settings.
	Region string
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
	if !o.TLS && o.CAFile == "" && o.CertFile == "" && o.KeyFile == "" && o.SASL != "aws-msk-iam" {
		return nil, nil
	}
	if (o.CertFile == "") != (o.KeyFile == "") {
		return nil, errors.New("mutual TLS needs both kafka_cert and kafka_key")
	}
	return tlsfiles.Files{CA: o.CAFile, Cert: o.CertFile, Key: o.KeyFile}.ClientConfig("kafka")
}

// CheckTopicName refuses a name that Kafka would. setting names where it came from.
func CheckTopicName(setting, name string) error {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	if name == "" || name == "." || name == ".." || len(name) > 249 || strings.Trim(name, allowed) != "" {
		const rule = "a topic's name is 1 to 249 letters, digits, dots, dashes and underscores"
		return fmt.Errorf("%s is %q: %s", setting, name, rule)
	}
	return nil
}
