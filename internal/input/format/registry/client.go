package registry

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"fancl/internal/support/tlsfiles"
)

// Options say how to reach a registry, and for which topic.
type Options struct {
	URL      string // or several of one registry, separated by commas; each may hold a user and a password
	User     string // for basic authentication
	Password string
	CAFile   string // PEM certificates that vouch for the registry, in place of the system's
	CertFile string // PEM client certificate for mutual TLS
	KeyFile  string

	Topic string // whose messages are read; it names the subjects, by which a registry finds their context
}

const (
	requestTimeout = 10 * time.Second
	maxAnswerBytes = 16 << 20
)

// client makes the requests of Confluent's API that a reader needs.
type client struct {
	servers []*url.URL
	http    *http.Client
}

func newClient(options Options) (*client, error) {
	tlsConfig, err := tlsfiles.Files{CA: options.CAFile, Cert: options.CertFile, Key: options.KeyFile}.ClientConfig("schema_registry")
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = tlsConfig
	transport.DisableKeepAlives = true // a schema is fetched once, so nothing need stay open
	c := &client{http: &http.Client{Transport: transport, Timeout: requestTimeout}}
	for address := range strings.SplitSeq(options.URL, ",") {
		server, err := url.Parse(strings.TrimSpace(address))
		if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" {
			return nil, errors.New("schema_registry must be a URL, such as http://localhost:8081")
		}
		if options.User != "" {
			server.User = url.UserPassword(options.User, options.Password)
		}
		c.servers = append(c.servers, server)
	}
	return c, nil
}

// Each of these errors continues the sentence "the schema registry at HOST".
var (
	errNoSchema     = errors.New("has no schema") // the registry itself said so, and no proxy before it
	errNotFound     = errors.New("answers 404")
	errDenied       = errors.New("refuses the credentials")
	errNotARegistry = errors.New("does not answer as a registry does: check the URL in schema_registry")
)

// get decodes the first answer that a server gives into result. Errors name the server, but no credentials.
func (c *client) get(ctx context.Context, path string, result any) error {
	var failures []error
	for _, server := range c.servers {
		err := c.getFrom(ctx, server, path, result)
		if err == nil {
			return nil
		}
		failures = append(failures, fmt.Errorf("the schema registry at %s %w", server.Host, err))
	}
	// A schema is missing only if every server says so: one that is down may have it.
	for _, failure := range failures {
		if !errors.Is(failure, errNoSchema) {
			return failure
		}
	}
	return failures[0]
}

func (c *client) getFrom(ctx context.Context, server *url.URL, path string, result any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimRight(server.String(), "/")+path, nil)
	if err != nil {
		return errors.New("has a URL to which no path can be added: check schema_registry")
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	response, err := c.http.Do(request)
	if err != nil {
		return unreachable(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return unreachable(err)
	}
	if response.StatusCode != http.StatusOK {
		return statusError(response.StatusCode, path, body)
	}
	if json.Unmarshal(body, result) != nil {
		return errNotARegistry
	}
	return nil
}

func unreachable(err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("is not trusted (%w): name its CA in schema_registry_ca", err)
	}
	return fmt.Errorf("cannot be reached: %w", err)
}

func statusError(status int, path string, body []byte) error {
	const schemaNotFound = 40403
	var answer struct {
		Code int `json:"error_code"`
	}
	_ = json.Unmarshal(body, &answer) // a proxy's page has no code
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%w with %d %s: check schema_registry_user and schema_registry_password",
			errDenied, status, http.StatusText(status))
	case status == http.StatusNotFound && answer.Code == schemaNotFound && strings.HasPrefix(path, "/schemas/"):
		return errNoSchema
	case status == http.StatusNotFound:
		return fmt.Errorf("%w to %s: check the URL in schema_registry", errNotFound, path)
	}
	return fmt.Errorf("answers %d %s", status, http.StatusText(status))
}
