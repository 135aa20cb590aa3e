package serve

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
)

// connectionKey is the context key of a request's net.Conn.
type connectionKey struct{}

func withConnection(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, conn)
}

// socket returns the TCP connection under a request, or nil if it came another way.
func socket(r *http.Request) *net.TCPConn {
	conn := r.Context().Value(connectionKey{})
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	tcp, _ := conn.(*net.TCPConn)
	return tcp
}

// Values of SO_LINGER, which decides how a socket ends when it is closed.
const (
	lingerReset   = 0  // with a reset, which the client reads as an error
	lingerDefault = -1 // in order, after all that was written
)

// stream runs write, which sends a body of unknown length, so that a client can tell if it is cut.
//
// HTTP/1.1 marks the end of a body. In HTTP/1.0, which nginx speaks to its upstreams by default,
// the end of the connection is the end of the body. So until the body is whole the socket is set
// to end in a reset, which holds even if the process is killed.
func (x *exchange) stream(write func() error) error {
	conn := socket(x.request)
	if x.request.ProtoAtLeast(1, 1) || conn == nil {
		return write()
	}
	if err := conn.SetLinger(lingerReset); err != nil {
		return err
	}
	err := write()
	if err == nil {
		x.WriteHeader(http.StatusOK)
		err = http.NewResponseController(x.writer).Flush()
	}
	if err != nil && x.status != 0 {
		conn.Close() // here, before TLS can announce an orderly end
		return err
	}
	// What is left to send, if anything, is an error with a length.
	_ = conn.SetLinger(lingerDefault) // it fails only on a closed connection
	return err
}
