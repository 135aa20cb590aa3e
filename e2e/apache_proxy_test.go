//go:build kafka

package e2e

import (
	"io"
	"net"
	"sync"
	"testing"
)

// proxy passes TCP connections on to one address, until it is cut.
type proxy struct {
	Addr string

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

func startProxy(t *testing.T, target string) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	p := &proxy{Addr: listener.Addr().String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.pass(client, target)
		}
	}()
	return p
}

func (p *proxy) pass(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	if !p.admit(client) {
		return
	}
	go func() {
		_, _ = io.Copy(client, server) // either side may hang up
		client.Close()
	}()
	_, _ = io.Copy(server, client)
}

func (p *proxy) admit(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.cut {
		p.conns = append(p.conns, conn)
	}
	return !p.cut
}

// SetCut drops all connections and refuses new ones, or lets them through again.
func (p *proxy) SetCut(cut bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = cut
	if cut {
		for _, conn := range p.conns {
			conn.Close()
		}
		p.conns = nil
	}
}
