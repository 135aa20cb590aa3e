//go:build kafka

package e2e

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	wrongPassword = "the-wrong-password"
	tokenLifetime = 8 * time.Second
)

// tokenServer is an OAuth server for the client credentials grant. A token's audience is the scope asked for.
type tokenServer struct {
	URL string
	key *rsa.PrivateKey
}

// startTokenServer also writes the key by which the brokers check its tokens.
func startTokenServer(t *testing.T, jwksPath string) *tokenServer {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	const jwks = `{"keys":[{"kty":"RSA","kid":"1","alg":"RS256","use":"sig","e":"AQAB","n":%q}]}`
	must(t, os.WriteFile(jwksPath, fmt.Appendf(nil, jwks, base64URL(key.N.Bytes())), 0o600))
	s := &tokenServer{key: key}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

func base64URL(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

func (s *tokenServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	id, secret, _ := r.BasicAuth()
	if id != saslUser || secret != saslPassword || r.FormValue("grant_type") != "client_credentials" {
		http.Error(w, "no client has the secret "+secret, http.StatusUnauthorized)
		return
	}
	now := time.Now()
	const header = `{"alg":"RS256","kid":"1"}`
	claims := fmt.Appendf(nil, `{"iss":"fancl-tests","sub":%q,"aud":%q,"iat":%d,"exp":%d}`,
		id, r.FormValue("scope"), now.Unix(), now.Add(tokenLifetime).Unix())
	signed := base64URL([]byte(header)) + "." + base64URL(claims)
	digest := sha256.Sum256([]byte(signed))
	signature, err := rsa.SignPKCS1v15(nil, s.key, crypto.SHA256, digest[:])
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(map[string]any{ // the client may have left
		"access_token": signed + "." + base64URL(signature),
		"token_type":   "Bearer",
		"expires_in":   tokenLifetime.Seconds(),
	})
}

func saslFlags(mechanism, user, password string) []string {
	return []string{"--kafka-sasl", mechanism, "--kafka-user", user, "--kafka-password", password}
}

func (s *tokenServer) Flags(secret, scope string) []string {
	return []string{
		"--kafka-sasl", "oauthbearer", "--kafka-token-url", s.URL,
		"--kafka-client-id", saslUser, "--kafka-client-secret", secret, "--kafka-scope", scope,
	}
}

// serveThrough starts a daemon that reaches the topic through one of broker 1's listeners.
func (a *apacheTopic) serveThrough(listener string, flags []string) *process {
	a.t.Helper()
	address := a.cluster.Broker(1).Listeners[listener]
	common := []string{"--brokers", address, "--topic", a.Name, "--schedule", "off", "--log-level", "debug"}
	return serve(a.t, a.t.TempDir(), append(common, flags...)...)
}

// signIn is a way to reach a broker, and what the status must say of it if it fails.
type signIn struct {
	listener string
	flags    []string
	refusal  string
}

func trySignIns(t *testing.T, c *apacheCluster, all []signIn) {
	topic := c.Topic(t, "events").Create(1)
	topic.Confluent(ratingsBy("u", 10))
	for _, attempt := range all {
		p := topic.serveThrough(attempt.listener, attempt.flags)
		if attempt.refusal == "" {
			p.ExpectExactly(10)
		} else {
			p.WaitKafkaError(attempt.refusal)
		}
		p.Stop()
		if log := p.Log(); strings.Contains(log, "-password") || strings.Contains(log, "eyJ") {
			t.Errorf("%v: a password or a token is in the log", attempt.flags)
		}
	}
}

func testSecurity(t *testing.T, c *apacheCluster) {
	trust := []string{"--kafka-ca", c.File("authority.pem")}
	identity := func(name string) []string {
		return slices.Concat(trust, []string{"--kafka-cert", c.File(name), "--kafka-key", c.File(name)})
	}
	trySignIns(t, c, []signIn{
		{"TLS", trust, ""},
		{"MUTUAL", identity("client.pem"), ""},
		{"SASL", saslFlags("plain", saslUser, saslPassword), ""},
		{"SASL", saslFlags("scram-sha-256", saslUser, saslPassword), ""},
		{"SASLTLS", slices.Concat(trust, saslFlags("scram-sha-512", saslUser, saslPassword)), ""},
		{"TLS", []string{"--kafka-tls"}, "not trusted"},
		{"MUTUAL", identity("stranger.pem"), "kafka_cert"},
		{"SASL", nil, "kafka_sasl"},
		{"SASL", saslFlags("plain", saslUser, wrongPassword), "refused the user name or password"},
		{"SASL", saslFlags("scram-sha-512", saslUser, wrongPassword), "refused the user name or password"},
	})
}

func testOAuth(t *testing.T, c *apacheCluster) {
	trySignIns(t, c, []signIn{
		{"OAUTH", append(c.Tokens.Flags(saslPassword, "kafka"), "--kafka-extensions", "logicalCluster=lkc-1"), ""},
		{"OAUTH", c.Tokens.Flags(wrongPassword, "kafka"), "token server answered 401"},
		{"OAUTH", c.Tokens.Flags(saslPassword, "another-audience"), "refused the token"},
		{"SASL", c.Tokens.Flags(saslPassword, "kafka"), "does not offer this SASL mechanism"},
	})
}

// The brokers end a session after 10 s, or with its token.
func testSessions(t *testing.T, c *apacheCluster) {
	for listener, flags := range map[string][]string{
		"SASL":  saslFlags("scram-sha-256", saslUser, saslPassword),
		"OAUTH": c.Tokens.Flags(saslPassword, "kafka"),
	} {
		t.Run(listener, func(t *testing.T) {
			t.Parallel()
			p := c.Topic(t, "events").Create(3).serveThrough(listener, flags)
			p.WaitRatings(0)
			logBefore := len(p.Log())
			written := 0
			for end := time.Now().Add(22 * time.Second); time.Now().Before(end); written++ {
				p.Post("/v1/ratings", fmt.Sprintf("u%d,i,4", written), nil)
				time.Sleep(200 * time.Millisecond)
			}
			p.ExpectExactly(written)
			if strings.Contains(p.Log()[logBefore:], "closed the connection") {
				t.Error("a broker ended a session")
			}
		})
	}
}
