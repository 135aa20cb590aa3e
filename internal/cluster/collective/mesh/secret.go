package mesh

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
)

const minSecretBytes = 16

var errWrongSecret = errors.New("it does not have this job's secret")

// tlsConfig serves both ends of a connection. Each proves that it holds the key
// that follows from the job's secret and addresses, so another attempt has another key.
func tlsConfig(job Job) (*tls.Config, error) {
	if len(job.Secret) < minSecretBytes {
		return nil, fmt.Errorf("the job's secret needs at least %d bytes", minSecretBytes)
	}
	purpose := "fancl workers " + strings.Join(job.Addresses, " ")
	seed, err := hkdf.Key(sha256.New, []byte(job.Secret), nil, purpose, ed25519.SeedSize)
	if err != nil {
		return nil, err
	}
	key := ed25519.NewKeyFromSeed(seed)
	public := key.Public().(ed25519.PublicKey)
	var blank x509.Certificate
	certificate, err := x509.CreateCertificate(rand.Reader, &blank, &blank, public, key)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		Certificates:                []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
		ClientAuth:                  tls.RequireAnyClientCert,
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,

		InsecureSkipVerify: true, // there is no authority or name to check, only the key
		VerifyConnection: func(state tls.ConnectionState) error {
			if !public.Equal(state.PeerCertificates[0].PublicKey) {
				return errWrongSecret
			}
			return nil
		},
	}, nil
}
