package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// writeCertificates makes an authority, a broker and a client that it signed,
// and a stranger that it did not. NAME.pem holds the certificate, and the key
// too for all but the authority.
func writeCertificates(t *testing.T, dir string) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	issue := func(
		name string, issuer *x509.Certificate, issuerKey *ecdsa.PrivateKey,
	) (*x509.Certificate, *ecdsa.PrivateKey) {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		check(err)
		certificate := &x509.Certificate{
			Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
			NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
			BasicConstraintsValid: true, IsCA: issuer == nil,
		}
		if issuer == nil {
			issuer, issuerKey = certificate, key
		}
		der, err := x509.CreateCertificate(rand.Reader, certificate, issuer, key.Public(), issuerKey)
		check(err)
		text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
		if name != "authority" {
			der, err = x509.MarshalPKCS8PrivateKey(key)
			check(err)
			text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})...)
		}
		check(os.WriteFile(filepath.Join(dir, name+".pem"), text, 0o600))
		return certificate, key
	}
	authority, key := issue("authority", nil, nil)
	issue("broker", authority, key)
	issue("client", authority, key)
	issue("stranger", nil, nil)
}
