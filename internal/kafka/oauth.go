package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

const (
	tokenTimeout    = 4 * time.Second // under describeTimeout, so that the status names the token server
	retryTokenAfter = time.Second
	assumedLifetime = time.Minute // of a token whose server does not say
)

// oauthBearer is SASL's OAUTHBEARER (RFC 7628), with tokens from OAuth's client credentials grant.
type oauthBearer struct {
	grant      clientcredentials.Config
	extensions string // encoded for the first message

	mu        sync.Mutex
	token     string
	expiry    time.Time
	refreshAt time.Time
	err       error // of the last request for a token
}

// RFC 7628, section 3.1.
var extensionPattern = regexp.MustCompile(`^[A-Za-z]+=[\x20-\x7e]+$`)

func newOAuthBearer(o Options) (*oauthBearer, error) {
	// The URL is not echoed, as it may hold a password.
	tokenURL, err := url.Parse(o.TokenURL)
	if err != nil || tokenURL.Host == "" || tokenURL.Scheme != "https" && tokenURL.Scheme != "http" {
		return nil, errors.New("kafka_token_url must begin with https:// or http://, and name a host")
	}
	m := &oauthBearer{grant: clientcredentials.Config{
		TokenURL:     o.TokenURL,
		ClientID:     o.ClientID,
		ClientSecret: o.ClientSecret,
		Scopes:       strings.Fields(o.Scope),
	}}
	for _, name := range slices.Sorted(maps.Keys(o.Extensions)) {
		extension := name + "=" + o.Extensions[name]
		if name == "auth" || !extensionPattern.MatchString(extension) {
			const rule = "a name is letters, other than auth, and a value is ASCII text"
			return nil, fmt.Errorf("kafka_extensions has %q: %s", name, rule)
		}
		m.extensions += extension + "\x01"
	}
	return m, nil
}

// Name implements sasl.Mechanism.
func (*oauthBearer) Name() string { return "OAUTHBEARER" }

// Start implements sasl.Mechanism.
func (m *oauthBearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := m.currentToken(ctx)
	if err != nil {
		return nil, nil, err
	}
	return m, []byte("n,,\x01auth=Bearer " + token + "\x01" + m.extensions + "\x01"), nil
}

// Next implements sasl.StateMachine. A broker that takes the token sends no challenge.
func (m *oauthBearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) == 0 {
		return true, nil, nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	// The token may have been revoked, so another is fetched soon.
	soon := time.Now().Add(retryTokenAfter)
	if soon.Before(m.refreshAt) {
		m.refreshAt = soon
	}
	return false, nil, authenticationFailed(m.Name())
}

// currentToken fetches a token when one is due. If the server fails, the last token serves until it expires.
func (m *oauthBearer) currentToken(ctx context.Context) (string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Now().After(m.refreshAt) {
		m.refresh(ctx)
	}
	if m.err != nil && time.Now().After(m.expiry) {
		return "", m.err
	}
	return m.token, nil
}

// refresh fetches a token, to be replaced halfway through its life. That is earlier than renewShare,
// so a session that ends with its token is always renewed with a newer one.
func (m *oauthBearer) refresh(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, tokenTimeout)
	defer cancel()
	token, err := m.grant.Token(ctx)
	now := time.Now()
	if err != nil {
		m.err = tokenError(err)
		m.refreshAt = now.Add(retryTokenAfter)
		return
	}
	m.err = nil
	m.token = token.AccessToken
	m.expiry = token.Expiry
	if m.expiry.IsZero() {
		m.expiry = now.Add(assumedLifetime)
	}
	m.refreshAt = now.Add(m.expiry.Sub(now) / 2)
}

// tokenError quotes neither the server's answer nor the URL, as either may hold a secret.
func tokenError(err error) error {
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		const advice = "check kafka_token_url, kafka_client_id, kafka_client_secret and kafka_scope"
		message := fmt.Sprintf("Kafka's token server answered %d: %s", answer.Response.StatusCode, advice)
		return explained{message: message}
	}
	reason := "its answer holds no token"
	if network, ok := errors.AsType[*net.OpError](err); ok {
		reason = network.Err.Error()
	} else if request, ok := errors.AsType[*url.Error](err); ok {
		reason = request.Err.Error()
	}
	return explained{message: "cannot get a token for Kafka: check kafka_token_url: " + reason}
}
