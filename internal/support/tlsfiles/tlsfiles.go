// Package tlsfiles reads the PEM files that a TLS client is given. It touches those files, and no network.
package tlsfiles

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
)

// Files are the paths of a client's PEM files. Each may be empty.
type Files struct {
	CA        string // the authorities that vouch for the server, in place of the system's
	Cert, Key string // the client's own, for mutual TLS
}

// ClientConfig reads the files. Errors name their settings by a prefix: with "kafka", the CA's is kafka_ca.
func (f Files) ClientConfig(prefix string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		pem, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, fmt.Errorf("%s_ca: %w", prefix, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			const advice = "export a Java trust store with keytool -exportcert -rfc"
			return nil, fmt.Errorf("%s_ca: %s holds no PEM certificate; %s", prefix, f.CA, advice)
		}
	}
	if f.Cert != "" {
		certificate, err := tls.LoadX509KeyPair(f.Cert, f.Key)
		if err != nil {
			return nil, fmt.Errorf("%s_cert and %[1]s_key must be PEM files of one unencrypted pair: %w", prefix, err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}
