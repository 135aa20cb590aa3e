package client

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
	"fancl/serve"
	"fancl/store"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// freeAddress returns a loopback address on which nothing listens.
func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// The client's own reports of its wait move the server from one stage to the next.
func TestACallWaitsUntilTheDaemonListensAndHasLoaded(t *testing.T) {
	db, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	defer db.Close()
	server, err := serve.New(serve.Options{})
	must(t, err)
	address := freeAddress(t)
	nextStage := func(reason string) {
		if reason == loadingStore.reason {
			status := func() api.Status { return api.Status{} }
			server.Attach(serve.Backend{Store: db, Engine: recommend.New(db, false), Status: status})
			return
		}
		listener, err := net.Listen("tcp", address)
		must(t, err)
		go func() { _ = server.Serve(t.Context(), listener) }()
	}
	c, err := New(Options{URL: "http://" + address, Waiting: nextStage})
	must(t, err)
	t.Cleanup(c.http.CloseIdleConnections)

	stream := io.MultiReader(strings.NewReader("ann,tea,5")) // cannot be rewound
	must(t, c.JSON(t.Context(), Request{Method: http.MethodPost, Path: "/v1/ratings", Body: stream}, new(any)))
	if got := db.Stats().Ratings; got != 1 {
		t.Errorf("%d ratings are stored", got)
	}
}

func TestAnInterruptEndsTheWait(t *testing.T) {
	c, err := New(Options{URL: "http://" + freeAddress(t)})
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := c.Get(ctx, "/v1/status", nil, nil); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
