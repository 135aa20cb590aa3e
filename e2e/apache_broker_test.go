//go:build kafka

package e2e

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

const (
	saslUser     = "fancl"
	saslPassword = "the-right-password"
)

// apacheBroker is one Apache Kafka node in KRaft mode on loopback.
type apacheBroker struct {
	Addr      string            // of the listener with no security
	Listeners map[string]string // by name, as in scripts/kafka/server.properties
	Dir       string            // its settings, certificates and log

	home   string
	cmd    *exec.Cmd
	exited chan struct{}
	output lockedText
}

// startApache formats and starts a broker. The test's end stops it.
func startApache(t *testing.T) *apacheBroker {
	t.Helper()
	b := &apacheBroker{home: os.Getenv("FANCL_KAFKA_HOME"), Dir: t.TempDir()}
	if b.home == "" {
		t.Fatal("FANCL_KAFKA_HOME is not set: run scripts/test-kafka")
	}
	b.Listeners = freeAddresses(t, "OPEN", "TLS", "MUTUAL", "SASL", "SASLTLS", "CONTROLLER")
	b.Addr = b.Listeners["OPEN"]
	writeCertificates(t, b.Dir)

	template, err := os.ReadFile("../scripts/kafka/server.properties")
	if err != nil {
		t.Fatal(err)
	}
	variables := map[string]string{"DIR": b.Dir, "USER": saslUser, "PASSWORD": saslPassword}
	settings := os.Expand(string(template), func(name string) string { return variables[name] + b.Listeners[name] })
	if err := os.WriteFile(b.File("server.properties"), []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	credential := fmt.Sprintf("=[name=%s,password=%s]", saslUser, saslPassword)
	mustRun(t, b.java("kafka.tools.StorageTool", "format", "--config", b.File("server.properties"), "--cluster-id", "ZmFuY2wtdGVzdC1rYWZrYQ",
		"--add-scram", "SCRAM-SHA-256"+credential, "--add-scram", "SCRAM-SHA-512"+credential))

	t.Cleanup(func() {
		b.Stop(t, os.Kill)
		if log := b.output.String(); t.Failed() {
			t.Logf("log of the broker:\n%s", log[max(0, len(log)-3000):])
		}
	})
	b.Start(t)
	return b
}

// freeAddresses picks ports below the ephemeral range, so that no outgoing
// connection can take one while the broker is down.
func freeAddresses(t *testing.T, names ...string) map[string]string {
	t.Helper()
	addresses := map[string]string{}
	for port := 20000 + os.Getpid()%1000*10; len(addresses) < len(names); port++ {
		if port > 32000 {
			t.Fatal("no free port on loopback")
		}
		if listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)); err == nil {
			addresses[names[len(addresses)]] = listener.Addr().String()
			listener.Close()
		}
	}
	return addresses
}

// File is the path of a file in the broker's folder.
func (b *apacheBroker) File(name string) string { return filepath.Join(b.Dir, name) }

func (b *apacheBroker) java(class string, args ...string) *exec.Cmd {
	return exec.Command("java", append([]string{
		"-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dlog4j2.configurationFile=../scripts/kafka/log4j2.properties",
		"-cp", filepath.Join(b.home, "libs", "*"), class}, args...)...)
}

// Start starts the broker unless it runs, and waits until it answers.
func (b *apacheBroker) Start(t *testing.T) {
	t.Helper()
	if b.cmd != nil {
		return
	}
	cmd, exited := b.java("kafka.Kafka", b.File("server.properties")), make(chan struct{})
	cmd.Stdout, cmd.Stderr = &b.output, &b.output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	b.cmd, b.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // its log tells
		close(exited)
	}()
	eventually(t, "the broker answers", func() bool {
		select {
		case <-exited:
			t.Fatalf("the broker ended:\n%s", b.output.String())
		default:
		}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		conn, err := kafkago.DialContext(ctx, "tcp", b.Addr)
		if err != nil {
			return false
		}
		defer conn.Close()
		_ = conn.SetDeadline(time.Now().Add(5 * time.Second)) // the next call fails too
		_, err = conn.ApiVersions()
		return err == nil
	})
}

// Stop signals the broker and waits for it to end.
func (b *apacheBroker) Stop(t *testing.T, signal os.Signal) {
	t.Helper()
	if b.cmd == nil {
		return
	}
	_ = b.cmd.Process.Signal(signal) // fails only if it has ended already
	select {
	case <-b.exited:
		b.cmd = nil
	case <-time.After(patience):
		t.Fatalf("the broker outlived %v", signal)
	}
}

// Shutdown stops the broker as an operator would.
func (b *apacheBroker) Shutdown(t *testing.T) { b.Stop(t, syscall.SIGTERM) }

// mustRun runs another project's command, and returns its standard output.
func mustRun(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	r := finish(t, cmd)
	if r.Code != 0 {
		t.Fatalf("%v: exit %d\n%s%s", cmd.Args, r.Code, r.Stdout, r.Stderr)
	}
	return r.Stdout
}
