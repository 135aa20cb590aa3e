package kafka

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startCluster starts a broker that has the topic "t".
func startCluster(t testing.TB, options ...kfake.Opt) *kfake.Cluster {
	t.Helper()
	cluster, err := kfake.NewCluster(append(options, kfake.NumBrokers(1), kfake.SeedTopics(1, "t"))...)
	must(t, err)
	t.Cleanup(cluster.Close)
	return cluster
}

func newClient(t testing.TB, options Options) *Client {
	t.Helper()
	client, err := New(options)
	must(t, err)
	t.Cleanup(client.Close)
	return client
}

// useAWSKey leaves AWS's SDK one source of credentials, the environment, so that it looks nowhere else.
func useAWSKey(t *testing.T, secret string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_ACCESS_KEY_ID", "the-key")
	t.Setenv("AWS_SECRET_ACCESS_KEY", secret)
}

// signedBy reports whether an MSK payload has AWS's Signature Version 4 under a secret key.
func signedBy(payload map[string]string, secret, region string) bool {
	query := url.Values{"Action": {payload["action"]}}
	for _, name := range []string{"Algorithm", "Credential", "Date", "Expires", "SignedHeaders"} {
		query.Set("X-Amz-"+name, payload["x-amz-"+strings.ToLower(name)])
	}
	request := fmt.Sprintf("GET\n/\n%s\nhost:%s\n\nhost\n%x", query.Encode(), payload["host"], sha256.Sum256(nil))
	date := payload["x-amz-date"]
	day, _, _ := strings.Cut(date, "T")
	scope := []string{day, region, "kafka-cluster", "aws4_request"}
	text := fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", date, strings.Join(scope, "/"), sha256.Sum256([]byte(request)))

	key := []byte("AWS4" + secret)
	for _, part := range append(scope, text) {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(part))
		key = mac.Sum(nil)
	}
	return payload["x-amz-signature"] == fmt.Sprintf("%x", key)
}

// startMSK starts a broker with TLS that takes only AWS_MSK_IAM, and returns how to reach it.
func startMSK(t *testing.T, secret, region string, session time.Duration) Options {
	certified := httptest.NewTLSServer(nil) // for its certificate of 127.0.0.1
	certified.Close()
	caFile := filepath.Join(t.TempDir(), "ca.pem")
	authority := pem.Block{Type: "CERTIFICATE", Bytes: certified.Certificate().Raw}
	must(t, os.WriteFile(caFile, pem.EncodeToMemory(&authority), 0o600))

	cluster := startCluster(t, kfake.TLS(&tls.Config{Certificates: certified.TLS.Certificates}))
	cluster.ControlKey(int16(kmsg.SASLHandshake), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response := request.ResponseKind().(*kmsg.SASLHandshakeResponse)
		if request.(*kmsg.SASLHandshakeRequest).Mechanism != "AWS_MSK_IAM" {
			response.ErrorCode = kerr.UnsupportedSaslMechanism.Code
		}
		return response, nil, true
	})
	cluster.ControlKey(int16(kmsg.SASLAuthenticate), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		response.SessionLifetimeMillis = session.Milliseconds()
		var payload map[string]string
		err := json.Unmarshal(request.(*kmsg.SASLAuthenticateRequest).SASLAuthBytes, &payload)
		if err != nil || payload["host"] != "127.0.0.1" || !signedBy(payload, secret, region) {
			response.ErrorCode = kerr.SaslAuthenticationFailed.Code
		}
		return response, nil, true
	})
	return Options{Brokers: cluster.ListenAddrs(), CAFile: caFile, SASL: "aws-msk-iam", Region: region}
}

func TestMSKIAM(t *testing.T) {
	options := startMSK(t, "right", "eu-west-1", 0)
	useAWSKey(t, "right")
	_, err := newClient(t, options).Produce(t.Context(), "t", []Message{{Value: []byte("v")}})
	must(t, err)

	useAWSKey(t, "wrong")
	_, err = newClient(t, options).Describe(t.Context(), "t")
	if err == nil || !strings.Contains(err.Error(), "refused the AWS credentials") {
		t.Errorf("with a wrong key: %v", err)
	}

	options.Region = ""
	if _, err := New(options); err == nil || !strings.Contains(err.Error(), "kafka_region") {
		t.Errorf("with no region: %v", err)
	}
}

// A broker refuses to authenticate a connection again under another name, and AWS renames a role's session at each refresh.
func TestASessionIsRenewedOnANewConnection(t *testing.T) {
	const session = 300 * time.Millisecond
	options := startMSK(t, "right", "eu-west-1", session)
	useAWSKey(t, "right")
	client := newClient(t, options)
	var writeDials atomic.Int32
	client.pool.writes.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
		writeDials.Add(1)
		return client.pool.dialer.dial(ctx, network, address)
	}
	write := func(value string) {
		before := writeDials.Load()
		_, err := client.Produce(t.Context(), "t", []Message{{Value: []byte(value)}})
		must(t, err)
		if writeDials.Load() == before {
			t.Errorf("%s was written on the connection of a session that is over", value)
		}
	}
	write("first")
	time.Sleep(session)
	write("second")
	var values []string
	must(t, client.Scan(t.Context(), "t", func(record *Record) { values = append(values, string(record.Value)) }))
	if fmt.Sprint(values) != "[first second]" {
		t.Errorf("the topic holds %q", values)
	}
}

func TestTheRegionIsInTheBrokersNames(t *testing.T) {
	useAWSKey(t, "right")
	for _, address := range []string{
		"b-1.shop.abc123.c2.kafka.eu-west-1.amazonaws.com:9098",
		"boot-abc123.c1.kafka-serverless.eu-west-1.amazonaws.com:9098",
	} {
		// Making a mechanism dials nothing.
		mechanism, err := Options{Brokers: []string{address}}.mskIAM()
		must(t, err)
		if region := mechanism.(mskMechanism).signer.Region; region != "eu-west-1" {
			t.Errorf("%s is in the region %q", address, region)
		}
	}
}

func TestATokenOutlastsItsServer(t *testing.T) {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) > 1 {
			http.Error(w, "the-secret", http.StatusBadGateway)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"access_token":"first","expires_in":3600}`)
	}))
	defer server.Close()
	m, err := newOAuthBearer(Options{TokenURL: server.URL, Extensions: map[string]string{"pool": "p-1"}})
	must(t, err)
	signIn := func() {
		t.Helper()
		_, message, err := m.Start(t.Context())
		if err != nil || string(message) != "n,,\x01auth=Bearer first\x01pool=p-1\x01\x01" {
			t.Fatalf("the first message is %q, %v", message, err)
		}
	}

	signIn()
	signIn()
	if n := requests.Load(); n != 1 {
		t.Errorf("two connections asked for %d tokens", n)
	}
	m.refreshAt = time.Time{}
	signIn()
	m.expiry = time.Time{}
	_, _, err = m.Start(t.Context())
	if err == nil || !strings.Contains(err.Error(), "answered 502") || strings.Contains(err.Error(), "the-secret") {
		t.Errorf("once the token has expired: %v", err)
	}
}
