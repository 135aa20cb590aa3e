package mesh

import (
	"bufio"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"sync"
	"time"
)

// A message is its length in eight bytes, and then its content.
const (
	headerBytes = 8
	// heartbeat stands for a length, and has no content. It tells a busy peer from a frozen one.
	heartbeat = math.MaxUint64
	// heartbeatsPerTimeout is how many heartbeats a peer must miss to count as lost.
	heartbeatsPerTimeout = 20
)

// peer is the connection to one other worker. It is read all the time, so two
// workers that write to each other at once never wait for each other.
type peer struct {
	name    string
	conn    *tls.Conn
	timeout time.Duration

	writeMu sync.Mutex
	writer  *bufio.Writer

	// Two buffers go round: from free to arrived to held. A peer is never further ahead than that.
	free    chan []byte
	arrived chan []byte // closed once err is set
	held    []byte      // the last message received, if any

	err     error         // why reading ended
	ended   chan struct{} // closed with arrived
	closing chan struct{}
	running sync.WaitGroup
}

func newPeer(worker int, address string, conn *tls.Conn, timeout time.Duration) *peer {
	const buffers = 2
	p := &peer{
		name:    fmt.Sprintf("worker %d at %s", worker, address),
		conn:    conn,
		timeout: timeout,
		writer:  bufio.NewWriter(conn),
		free:    make(chan []byte, buffers),
		arrived: make(chan []byte, buffers),
		ended:   make(chan struct{}),
		closing: make(chan struct{}),
	}
	for range buffers {
		p.free <- []byte{}
	}
	p.running.Go(p.readAll)
	p.running.Go(p.beat)
	return p
}

// send fails once reading has, as that closes the connection. So it needs no deadline.
func (p *peer) send(message []byte) error {
	if p.write(uint64(len(message)), message) == nil {
		return nil
	}
	<-p.ended
	return p.err
}

func (p *peer) write(header uint64, content []byte) error {
	p.writeMu.Lock()
	defer p.writeMu.Unlock()
	// Flush returns the errors of both writes.
	_, _ = p.writer.Write(binary.LittleEndian.AppendUint64(p.writer.AvailableBuffer(), header))
	_, _ = p.writer.Write(content)
	return p.writer.Flush()
}

func (p *peer) beat() {
	ticker := time.NewTicker(p.timeout / heartbeatsPerTimeout)
	defer ticker.Stop()
	for p.write(heartbeat, nil) == nil {
		select {
		case <-ticker.C:
		case <-p.ended:
			return
		}
	}
}

// receive returns the next message, which is valid until release.
func (p *peer) receive() ([]byte, error) {
	message, open := <-p.arrived
	if !open {
		return nil, p.err
	}
	p.held = message
	return message, nil
}

func (p *peer) release() {
	if p.held != nil {
		p.free <- p.held
		p.held = nil
	}
}

func (p *peer) readAll() {
	var err error
	for err == nil {
		err = p.readMessage()
	}
	p.err = p.lost(err)
	_ = p.conn.NetConn().Close() // TLS's own Close would wait to write to a frozen peer
	close(p.arrived)
	close(p.ended)
}

func (p *peer) readMessage() error {
	var header [headerBytes]byte
	if _, err := io.ReadFull(p, header[:]); err != nil {
		return err
	}
	length := binary.LittleEndian.Uint64(header[:])
	if length == heartbeat {
		return nil
	}
	var message []byte
	select {
	case message = <-p.free:
	case <-p.closing:
		return io.EOF
	}
	message = slices.Grow(message[:0], int(length))[:length]
	if _, err := io.ReadFull(p, message); err != nil {
		return err
	}
	p.arrived <- message
	return nil
}

// Read fails if the peer is silent for too long.
func (p *peer) Read(buffer []byte) (int, error) {
	if err := p.conn.SetReadDeadline(time.Now().Add(p.timeout)); err != nil {
		return 0, err
	}
	return p.conn.Read(buffer)
}

func (p *peer) lost(cause error) error {
	if errors.Is(cause, os.ErrDeadlineExceeded) {
		return fmt.Errorf("%w: %s has been silent for %v; check its machine and the network",
			ErrLost, p.name, p.timeout)
	}
	return fmt.Errorf("%w: %s has gone (%w); its log may say why", ErrLost, p.name, cause)
}

// close lets the peer hang up first. Closing a socket with an unread heartbeat
// would reset it, and so discard the end of the last message.
func (p *peer) close() {
	close(p.closing)
	p.writeMu.Lock()
	_ = p.conn.CloseWrite() // if it fails, so does reading
	p.writeMu.Unlock()
	p.running.Wait()
}
