// Package mesh connects each worker of a job to every other, by TLS over TCP. It carries bytes, and knows nothing of fits.
package mesh

import (
	"errors"
	"sync"
)

// ErrLost marks the errors of a peer that has gone or cannot be reached. Running the job again may help.
var ErrLost = errors.New("lost a worker")

// Mesh is a collective.Link.
type Mesh struct {
	worker   int
	peers    []*peer  // by worker; nil at this one's place
	received [][]byte // in the last exchange
}

// Place returns this worker's number, and how many workers there are.
func (m *Mesh) Place() (worker, workers int) { return m.worker, len(m.peers) }

// Exchange sends out[w] to each other worker w, and returns what each has sent to this one.
func (m *Mesh) Exchange(out [][]byte) ([][]byte, error) {
	// Each worker starts with the next, so that they do not all write to the same one at once.
	for step := 1; step < len(m.peers); step++ {
		w := (m.worker + step) % len(m.peers)
		m.peers[w].release()
		if err := m.peers[w].send(out[w]); err != nil {
			return nil, err
		}
	}
	for w, p := range m.peers {
		if p == nil {
			continue
		}
		message, err := p.receive()
		if err != nil {
			return nil, err
		}
		m.received[w] = message
	}
	return m.received, nil
}

// Close ends the connections, once the peers have all that was sent.
func (m *Mesh) Close() {
	var closing sync.WaitGroup
	for _, p := range m.peers {
		if p != nil {
			closing.Go(p.close)
		}
	}
	closing.Wait()
}
