package serve

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"fancl/internal/api"
)

// download10 serves one download with write, and fetches it over HTTP/1.0.
func download10(t *testing.T, secure bool, write func(*call) error) (status int, body string, err error) {
	t.Helper()
	s, err := New(Options{})
	must(t, err)
	download := func(c *call) error { return c.sendFile("file", binaryType, func() error { return write(c) }) }
	server := httptest.NewUnstartedServer(nil)
	server.Config = s.httpServer(context.Background())
	server.Config.Handler = s.httpHandler(route{handle: download})
	defer server.Close()

	var conn io.ReadWriteCloser
	if secure {
		server.StartTLS()
		trusting := server.Client().Transport.(*http.Transport).TLSClientConfig
		conn, err = tls.Dial("tcp", server.Listener.Addr().String(), trusting)
	} else {
		server.Start()
		conn, err = net.Dial("tcp", server.Listener.Addr().String())
	}
	must(t, err)
	defer conn.Close()
	fmt.Fprint(conn, "GET / HTTP/1.0\r\n\r\n")
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	return response.StatusCode, string(content), err
}

func TestACutDownloadIsAnErrorOverHTTP10(t *testing.T) {
	rows := strings.Repeat("u,i,5\n", 200_000)
	writeRowsThen := func(outcome error) func(*call) error {
		return func(c *call) error {
			_, err := io.WriteString(c, rows)
			return errors.Join(err, outcome)
		}
	}
	for _, secure := range []bool{false, true} {
		_, body, err := download10(t, secure, writeRowsThen(nil))
		if err != nil || body != rows {
			t.Errorf("TLS %v: a whole download gives %d of %d bytes, and %v", secure, len(body), len(rows), err)
		}
		_, _, err = download10(t, secure, writeRowsThen(context.Canceled))
		if err == nil {
			t.Errorf("TLS %v: a cut download looks whole", secure)
		}
		status, body, err := download10(t, secure, func(*call) error { return api.Conflictf("not now") })
		if err != nil || status != http.StatusConflict || !strings.Contains(body, "not now") {
			t.Errorf("TLS %v: a refusal gives %d %s, and %v", secure, status, body, err)
		}
	}
}
