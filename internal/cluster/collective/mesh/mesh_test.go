package mesh

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is the listeners of a job on loopback.
type rig struct {
	tb        testing.TB
	job       Job
	listeners []net.Listener
}

func newRig(tb testing.TB, workers int, timeout time.Duration) *rig {
	r := &rig{tb: tb, job: Job{Secret: "the secret of one test", Timeout: timeout}}
	for range workers {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			tb.Fatal(err)
		}
		tb.Cleanup(func() { listener.Close() })
		r.listeners = append(r.listeners, listener)
		r.job.Addresses = append(r.job.Addresses, listener.Addr().String())
	}
	return r
}

func (r *rig) join(worker int) (*Mesh, error) {
	job := r.job
	job.Worker = worker
	return Join(r.tb.Context(), r.listeners[worker], job)
}

// run calls work for each worker at once, and closes its mesh afterwards.
func (r *rig) run(work func(worker int, m *Mesh)) {
	var running sync.WaitGroup
	for worker := range r.listeners {
		running.Go(func() {
			m, err := r.join(worker)
			if err != nil {
				r.tb.Error(err)
				return
			}
			defer m.Close()
			work(worker, m)
		})
	}
	running.Wait()
}

// dial opens a plain connection to worker 0.
func (r *rig) dial() net.Conn {
	conn, err := net.Dial("tcp", r.job.Addresses[0])
	if err != nil {
		r.tb.Fatal(err)
	}
	r.tb.Cleanup(func() { conn.Close() })
	return conn
}

// callAsWorker1 makes a handshake with worker 0 by a secret, whatever key worker 0 shows.
func (r *rig) callAsWorker1(secret string) (*tls.Conn, error) {
	config, err := tlsConfig(Job{Secret: secret, Addresses: r.job.Addresses})
	if err != nil {
		return nil, err
	}
	config.VerifyConnection = nil
	conn := tls.Client(r.dial(), config)
	return conn, binary.Write(conn, binary.LittleEndian, uint32(1))
}

func wantLost(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, ErrLost) || !strings.Contains(err.Error(), words) {
		t.Errorf("the error is %v; want a lost worker, and %q", err, words)
	}
}

func TestMessagesOfAnySizeArriveWhole(t *testing.T) {
	const workers = 3
	message := func(from, to, size int) []byte { return bytes.Repeat([]byte{byte(size + 3*from + to)}, size+from*to) }
	newRig(t, workers, time.Minute).run(func(me int, m *Mesh) {
		// The largest overfills the sockets' buffers, and is the last before Close.
		for _, size := range []int{0, 1, 5000, 0, 70_000, 3, 8 << 20} {
			out := make([][]byte, workers)
			for w := range out {
				out[w] = message(me, w, size)
			}
			in, err := m.Exchange(out)
			if err != nil {
				t.Error(err)
				return
			}
			for w := range in {
				if w != me && !bytes.Equal(in[w], message(w, me, size)) {
					t.Errorf("worker %d has a wrong message of size %d from %d", me, size, w)
				}
			}
		}
	})
}

func TestStrangersNeitherJoinNorHoldUpTheJob(t *testing.T) {
	r := newRig(t, 2, 5*time.Minute)
	for range 20 {
		r.dial() // and say nothing
	}
	_, _ = io.WriteString(r.dial(), "GET / HTTP/1.0\r\n\r\n")
	joined := make(chan error)
	go func() {
		m, err := r.join(0)
		if err == nil {
			_, err = m.Exchange(make([][]byte, 2))
			m.Close()
		}
		joined <- err
	}()

	conn, err := r.callAsWorker1("the secret of another job")
	if err == nil {
		_, err = conn.Read(make([]byte, 1))
	}
	if err == nil {
		t.Fatal("a worker of another job was sent something")
	}

	m, err := r.join(1)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	_, err = m.Exchange(make([][]byte, 2))
	if err := errors.Join(err, <-joined); err != nil {
		t.Error(err)
	}
}

func TestAWorkerDoesNotJoinAnotherJob(t *testing.T) {
	r := newRig(t, 2, time.Minute)
	config, err := tlsConfig(Job{Secret: "the secret of another job", Addresses: r.job.Addresses})
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		if conn, err := r.listeners[0].Accept(); err == nil {
			_ = tls.Server(conn, config).Handshake()
			conn.Close()
		}
	}()
	_, err = r.join(1)
	wantLost(t, err, "does not have this job's secret")
}

func TestAWorkerWhoNeverJoinsIsNamed(t *testing.T) {
	_, err := newRig(t, 2, 50*time.Millisecond).join(0)
	wantLost(t, err, "worker 1 at 127.0.0.1:")
}

func TestAWorkerWhoLeavesIsNamed(t *testing.T) {
	newRig(t, 2, time.Minute).run(func(me int, m *Mesh) {
		if me == 0 {
			_, err := m.Exchange(make([][]byte, 2))
			wantLost(t, err, "worker 1 at 127.0.0.1:")
		}
	})
}

func TestAFrozenWorkerIsLostEvenDuringAWrite(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2, 3*time.Second)
	go func() { _, _ = r.callAsWorker1(r.job.Secret) }() // and then neither reads nor writes
	m, err := r.join(0)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	_, err = m.Exchange([][]byte{nil, make([]byte, 64<<20)})
	wantLost(t, err, "has been silent")
}

func TestABusyWorkerIsNotLost(t *testing.T) {
	t.Parallel()
	const timeout = 3 * time.Second
	newRig(t, 2, timeout).run(func(me int, m *Mesh) {
		if me == 1 {
			time.Sleep(timeout + timeout/4)
		}
		if _, err := m.Exchange(make([][]byte, 2)); err != nil {
			t.Error(err)
		}
	})
}

func BenchmarkExchange(b *testing.B) {
	for name, size := range map[string]int{"8B": 8, "2MB": 2 << 20} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(size))
			b.ReportAllocs()
			newRig(b, 2, time.Minute).run(func(_ int, m *Mesh) {
				out := [][]byte{make([]byte, size), make([]byte, size)}
				for range b.N {
					if _, err := m.Exchange(out); err != nil {
						b.Error(err)
						return
					}
				}
			})
		})
	}
}
