// Package serve answers the daemon's HTTP routes, which openapi.yaml describes.
//
// A Server listens from the moment the process starts, so that probes get an
// answer while the store loads, and takes queries once a Backend is attached.
// It reaches the store, the models and Kafka only through that Backend.
package serve

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/cluster/shard"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/recommend"
	"fancl/internal/lists/results"
	"fancl/store"
)

// Options configure a Server. The zero value serves plain HTTP without a key.
type Options struct {
	// Keys may use every route and ReadKeys those that change nothing. With
	// neither, a request needs no key but must not come from another web site.
	Keys, ReadKeys []string

	// Hosts are names that a server without keys answers to, besides IP
	// addresses and localhost. Insecure adds the names of private networks.
	Hosts    []string
	Insecure bool

	TLSCert, TLSKey string // PEM files; both or neither
	Pprof           bool   // serve /debug/pprof/
	Log             zerolog.Logger

	// MemoryLimit is how many bytes the process may use, or 0 for any number. A model that would not fit is refused.
	MemoryLimit int64

	Peers *shard.Peers // nil unless the daemon is a shard

	// Handlers of /metrics, /v1/activity and the dashboard. Nil ones give 404.
	Metrics, Activity, Dashboard http.Handler

	// ObserveRoute is called once for each route, and what it returns after
	// each request. ObserveAnswers counts lists and predictions by their source.
	ObserveRoute   func(pattern string) func(status int, elapsed time.Duration)
	ObserveAnswers func(source string, n int)
}

// Backend is what the routes answer from.
type Backend struct {
	Store  *store.Store
	Engine *recommend.Engine
	Status func() api.Status
	Events ingest.Options // how uploads are read

	Placements *placement.Source // nil without a file
	Recorder   *results.Recorder // likewise
	Results    *results.Counter

	// Produce, if not nil, sends events to the store by way of Kafka, and returns once it has them.
	Produce func(ctx context.Context, events []store.Event) error

	// Publish puts a model's file through the gate, or with force past it. It is nil on a replica.
	Publish func(ctx context.Context, encoded []byte, force bool) (api.Run, error)

	// CatchUp returns once a shard has read the topic of events, or that of models. It is nil on other daemons.
	CatchUp func(ctx context.Context, models bool) error

	// Trainer is nil on a replica. Its errors are of package api's kinds when the request is at fault.
	Trainer interface {
		Start(cold bool)
		Train(ctx context.Context, cold bool) (api.Run, error)
		Cancel() bool
		Models() api.Models
		Rollback(version uint64) (api.Model, error) // 0 means the one before
		Release() error
	}
}

// Server is the daemon's HTTP server.
type Server struct {
	options Options
	guard   guard
	limits  *limits
	mux     *http.ServeMux
	tls     *tls.Config
	backend atomic.Pointer[Backend] // nil before Attach
	unready atomic.Pointer[string]  // the reason given to SetUnready

	shardName []string // the header of a shard's answers; nil on other daemons
}

// New returns a Server that reports itself not ready until Attach.
func New(options Options) (*Server, error) {
	s := &Server{options: options, limits: newLimits(), mux: http.NewServeMux()}
	var err error
	s.guard, err = newGuard(options)
	if err != nil {
		return nil, err
	}
	s.tls, err = loadTLS(options.TLSCert, options.TLSKey)
	if err != nil {
		return nil, err
	}
	if options.Peers != nil {
		s.shardName = []string{options.Peers.String()}
	}
	s.mount()
	return s, nil
}

func loadTLS(certFile, keyFile string) (*tls.Config, error) {
	if certFile == "" && keyFile == "" {
		return nil, nil
	}
	if certFile == "" || keyFile == "" {
		return nil, errors.New("TLS needs both a certificate and its key: give both files, or neither")
	}
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("cannot load the TLS certificate %s with the key %s: %w", certFile, keyFile, err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// Attach gives the routes their backend, once the store is loaded.
func (s *Server) Attach(backend Backend) { s.backend.Store(&backend) }

// SetUnready makes /readyz and the queries answer 503 with the reason, until
// it is called with "". The routes that show the daemon's state still answer.
func (s *Server) SetUnready(reason string) { s.unready.Store(&reason) }

// Serve answers requests until ctx ends, then gives those in flight a few
// seconds to finish. It closes the listener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	requests, cancelRequests := context.WithCancel(context.WithoutCancel(ctx))
	defer cancelRequests()
	server := s.httpServer(requests)
	if s.tls != nil {
		listener = tls.NewListener(listener, s.tls)
	}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(listener) }()
	select {
	case err := <-stopped:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	shutDown(server, cancelRequests)
	if err := <-stopped; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// httpServer returns a server whose requests end with the context.
func (s *Server) httpServer(requests context.Context) *http.Server {
	// HTTP/1 alone, so that the limit on connections bounds the requests being read.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	return &http.Server{
		Handler:           s.mux,
		Protocols:         &protocols,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: s.limits.headerTimeout,
		ReadTimeout:       s.limits.stallTimeout,
		WriteTimeout:      s.limits.stallTimeout,
		IdleTimeout:       idleTimeout,
		ConnState:         s.limits.countConnection,
		ConnContext:       withConnection,
		BaseContext:       func(net.Listener) context.Context { return requests },
		ErrorLog:          log.New(serverLog{s.options.Log}, "", 0),
	}
}

// shutDown waits for the requests in flight. Those that outlast the grace are cancelled
// first, so that they can still answer and let go of the store, and only then cut off.
func shutDown(server *http.Server, cancelRequests func()) {
	grace := time.AfterFunc(shutdownGrace, cancelRequests)
	defer grace.Stop()
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace+time.Second)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		_ = server.Close() // it can only fail to close the listener, which Shutdown did
	}
}

// serverLog turns the lines that net/http prints into log events.
type serverLog struct{ log zerolog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	l.log.Warn().Str("detail", strings.TrimSpace(string(line))).Msg("HTTP connection failed")
	return len(line), nil
}
