// Package loopback reserves addresses for the processes that tests start. It touches only sockets on 127.0.0.1.
package loopback

import (
	"fmt"
	"math/rand/v2"
	"net"
	"syscall"
	"testing"
)

// The system gives out no port of this range by itself, either to a listener on
// port 0 or to an outgoing connection. So a port stays free while its process is down.
const (
	firstPort = 20_000
	portCount = 12_000
)

// Reserve returns a TCP address on which nothing listens, and which no other test gets until this one ends.
// The reservation is a UDP socket with the same number, so it also holds against tests in other processes.
func Reserve(tb testing.TB) string {
	tb.Helper()
	for _, n := range rand.Perm(portCount) {
		address := fmt.Sprint("127.0.0.1:", firstPort+n)
		reservation, err := net.ListenPacket("udp", address)
		if err != nil {
			continue
		}
		if isFree(address) {
			tb.Cleanup(func() { reservation.Close() })
			return address
		}
		reservation.Close()
	}
	tb.Fatal("no port is free on loopback")
	return ""
}

func isFree(address string) bool {
	// A child process that another test starts just now would inherit the listener, and hold the port for a moment.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return false
	}
	listener.Close()
	return true
}
