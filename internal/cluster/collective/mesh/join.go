package mesh

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

// Job is what a worker must know to find the others.
type Job struct {
	Worker    int
	Addresses []string      // at which the workers listen, by worker
	Secret    string        // made for this job, and known only to its workers
	Timeout   time.Duration // for the others to join, and later for a silent one
}

// Join connects to the workers before this one, and admits those after it. It closes the listener.
func Join(ctx context.Context, listener net.Listener, job Job) (*Mesh, error) {
	defer listener.Close()
	workers := len(job.Addresses)
	if job.Worker < 0 || job.Worker >= workers {
		return nil, fmt.Errorf("there is no worker %d among %d addresses", job.Worker, workers)
	}
	config, err := tlsConfig(job)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, job.Timeout)
	defer cancel()
	j := &joining{job: job, config: config, arrivals: make(chan arrival)}
	var running sync.WaitGroup
	running.Go(func() { j.admitAll(ctx, listener) })
	for w := range job.Worker {
		running.Go(func() { j.report(ctx, j.dial(ctx, w)) })
	}

	m := &Mesh{worker: job.Worker, peers: make([]*peer, workers), received: make([][]byte, workers)}
	err = j.collect(ctx, m.peers)
	cancel()
	running.Wait()
	if err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

// joining is the state of one call of Join.
type joining struct {
	job      Job
	config   *tls.Config
	arrivals chan arrival
}

// arrival is a connection to a worker who has the secret, or the failure to make one.
type arrival struct {
	worker int
	conn   *tls.Conn
	err    error
}

// collect fills in the peers as they arrive.
func (j *joining) collect(ctx context.Context, peers []*peer) error {
	const advice = "the workers must reach each other on any TCP port, so check the firewall"
	missing := make([]int, 0, len(peers))
	for w := range peers {
		if w != j.job.Worker {
			missing = append(missing, w)
		}
	}
	for len(missing) > 0 {
		var a arrival
		select {
		case a = <-j.arrivals:
		case <-ctx.Done():
			return fmt.Errorf("%w: worker %d at %s did not join within %v; %s",
				ErrLost, missing[0], j.job.Addresses[missing[0]], j.job.Timeout, advice)
		}
		if a.err != nil {
			return fmt.Errorf("%w: cannot join worker %d at %s: %w; %s",
				ErrLost, a.worker, j.job.Addresses[a.worker], a.err, advice)
		}
		at := slices.Index(missing, a.worker)
		if at < 0 {
			a.conn.Close()
			return fmt.Errorf("more than one worker has the number %d: give each its own", a.worker)
		}
		missing = slices.Delete(missing, at, at+1)
		peers[a.worker] = newPeer(a.worker, j.job.Addresses[a.worker], a.conn, j.job.Timeout)
	}
	return nil
}

func (j *joining) report(ctx context.Context, a arrival) {
	select {
	case j.arrivals <- a:
	case <-ctx.Done():
		if a.conn != nil {
			a.conn.Close()
		}
	}
}

// dial connects to a worker, and says which one is calling.
func (j *joining) dial(ctx context.Context, worker int) arrival {
	dialer := tls.Dialer{Config: j.config}
	conn, err := dialer.DialContext(ctx, "tcp", j.job.Addresses[worker])
	if err != nil {
		return arrival{worker: worker, err: err}
	}
	if err := binary.Write(conn, binary.LittleEndian, uint32(j.job.Worker)); err != nil {
		conn.Close()
		return arrival{worker: worker, err: err}
	}
	return arrival{worker: worker, conn: conn.(*tls.Conn)}
}

// admitAll gives each caller a goroutine, so that one who stays silent holds up nobody.
func (j *joining) admitAll(ctx context.Context, listener net.Listener) {
	context.AfterFunc(ctx, func() { listener.Close() })
	var admitting sync.WaitGroup
	defer admitting.Wait()
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			time.Sleep(time.Millisecond) // Silent callers may hold all file descriptors, until they time out.
			continue
		}
		admitting.Go(func() { j.admit(ctx, tls.Server(conn, j.config)) })
	}
}

// admit reports a caller who has the secret, and hangs up on any other.
func (j *joining) admit(ctx context.Context, conn *tls.Conn) {
	handshake, cancel := context.WithTimeout(ctx, j.job.Timeout/4)
	defer cancel()
	keep := context.AfterFunc(handshake, func() { conn.NetConn().Close() })
	var worker uint32
	err := binary.Read(conn, binary.LittleEndian, &worker)
	if err == nil && keep() {
		j.report(ctx, arrival{worker: int(worker), conn: conn})
	}
}
