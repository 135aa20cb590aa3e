// Package client calls a running daemon's HTTP API for the commands. It touches the network, and prints nothing.
package client

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"

	"fancl/internal/api"
	"fancl/internal/cluster/shard"
	"fancl/internal/support/tlsfiles"
)

const maxErrorBytes = 1 << 20

// Options says where the daemon is and how to authenticate with it.
type Options struct {
	URL    string // such as http://127.0.0.1:8080
	Key    string // sent as a bearer token, if set
	CAFile string // PEM certificates to trust in place of the system's, if set

	Waiting func(reason string) // if set, is told why a call is held up
}

// Client calls one daemon. It sets no deadline, as a fit or an export may take
// long: the context ends a call.
type Client struct {
	options Options
	http    *http.Client
	started sync.Once // the first call waits for a daemon that is starting
}

// New returns a client. It makes no request.
func New(options Options) (*Client, error) {
	secure, err := tlsfiles.Files{CA: options.CAFile}.ClientConfig("server")
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = secure
	return &Client{options: options, http: &http.Client{Transport: transport}}, nil
}

// ErrUnreachable is wrapped by the error of a request that got no answer.
var ErrUnreachable = errors.New("no answer from the daemon")

// Error is an answer whose status is not 2xx.
type Error struct {
	Status  int
	Message string // the answer's "error"
	Body    []byte // the whole answer, for routes that say more
}

func (e *Error) Error() string {
	if e.Status == http.StatusUnauthorized {
		return e.Message + " (give the key as --api-key or FANCL_API_KEY)"
	}
	return e.Message
}

// Request is one call. Only Method and Path are required.
type Request struct {
	Method         string
	Path           string // such as /v1/ratings
	Query          url.Values
	ContentType    string
	Body           io.Reader
	Length         int64 // of Body, if that is known and Body is a stream
	ExpectContinue bool  // The body is large, so it is sent only once the daemon has accepted the headers.

	FromShard func(name string) // if set, is told that a shard has answered, such as 0/2
	Warn      func(text string) // if set, is told each warning that comes in a header
}

// Do returns the body of a 2xx answer, which the caller closes. Any other
// answer is an *Error.
func (c *Client) Do(ctx context.Context, r Request) (io.ReadCloser, error) {
	c.started.Do(func() { c.awaitStart(ctx) })
	request, err := http.NewRequestWithContext(ctx, r.Method, c.options.URL+r.Path, r.Body)
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = r.Query.Encode()
	if r.ContentType != "" {
		request.Header.Set("Content-Type", r.ContentType)
	}
	request.ContentLength = max(request.ContentLength, r.Length)
	if r.ExpectContinue {
		request.Header.Set("Expect", "100-continue")
	}
	if c.options.Key != "" {
		request.Header.Set("Authorization", "Bearer "+c.options.Key)
	}
	response, err := c.http.Do(request)
	if err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, c.unreachable(errors.Unwrap(err))
	}
	if response.StatusCode/100 == 2 {
		name := response.Header.Get(shard.Header)
		if name != "" && r.FromShard != nil {
			r.FromShard(name)
		}
		for _, warning := range response.Header.Values(api.WarningHeader) {
			if r.Warn != nil {
				r.Warn(warning)
			}
		}
		return response.Body, nil
	}
	defer response.Body.Close()
	return nil, c.answerError(response)
}

func (c *Client) unreachable(cause error) error {
	advice := "start it with fancl serve, or say where it is with --server"
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](cause)
	if untrusted {
		advice = "call it by a name in its certificate with --server, and trust that with --server-ca"
	}
	return fmt.Errorf("%w at %s (%w): %s", ErrUnreachable, c.options.URL, cause, advice)
}

// answerError reads an answer whose status is not 2xx.
func (c *Client) answerError(response *http.Response) *Error {
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBytes)) // without a body, the status is the message
	var answer struct{ Error string }
	err := json.Unmarshal(body, &answer)
	if err != nil || answer.Error == "" {
		answer.Error = fmt.Sprintf("%s answered %s: check that --server names a fancl daemon, with the right scheme",
			c.options.URL, response.Status)
	}
	return &Error{Status: response.StatusCode, Message: answer.Error, Body: body}
}

// JSON makes the request, and decodes the answer into answer.
func (c *Client) JSON(ctx context.Context, r Request, answer any) error {
	body, err := c.Do(ctx, r)
	if err != nil {
		return err
	}
	defer body.Close()
	content, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(content, answer); err != nil {
		return fmt.Errorf("the answer of %s%s is not fancl's; check --server: %w", c.options.URL, r.Path, err)
	}
	return nil
}

// Get decodes the answer to a GET.
func (c *Client) Get(ctx context.Context, path string, query url.Values, answer any) error {
	return c.JSON(ctx, Request{Method: http.MethodGet, Path: path, Query: query}, answer)
}
