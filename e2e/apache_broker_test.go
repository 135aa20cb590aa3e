//go:build kafka

package e2e

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	saslUser     = "fancl"
	saslPassword = "the-right-password"
)

// apacheCluster is three brokers and a controller of Apache Kafka on loopback.
type apacheCluster struct {
	Addr    string        // the brokers' listeners with no security, for --brokers
	Brokers []*apacheNode // with the ids 1, 2 and 3
	Dir     string        // the settings, certificates and logs
	Tokens  *tokenServer

	home string // where scripts/test-kafka put the jars
}

// apacheNode is one Java process of the cluster.
type apacheNode struct {
	ID        int32
	Listeners map[string]string // by name, as in scripts/kafka/broker.properties
	Log       string            // the folder of its partitions
	Link      *proxy            // a broker's way to the controller

	cluster  *apacheCluster
	settings string // the path of its file
	cmd      *exec.Cmd
	exited   chan struct{}
	output   lockedText
}

// startApache formats and starts a cluster. The test's end stops it.
func startApache(t *testing.T) *apacheCluster {
	t.Helper()
	c := &apacheCluster{home: os.Getenv("FANCL_KAFKA_HOME"), Dir: t.TempDir()}
	if c.home == "" {
		t.Fatal("FANCL_KAFKA_HOME is not set: run scripts/test-kafka")
	}
	writeCertificates(t, c.Dir)
	c.Tokens = startTokenServer(t, c.File("jwks.json"))

	controller := c.newNode(t, 0, "controller.properties", reserveListeners(t, "CONTROLLER"))
	controller.launch(t)
	var addresses []string
	for id := int32(1); id <= 3; id++ {
		link := startProxy(t, controller.Listeners["CONTROLLER"])
		listeners := reserveListeners(t, "OPEN", "TLS", "MUTUAL", "SASL", "SASLTLS", "OAUTH")
		listeners["CONTROLLER"] = link.Addr
		broker := c.newNode(t, id, "broker.properties", listeners)
		broker.Link = link
		broker.launch(t)
		c.Brokers = append(c.Brokers, broker)
		addresses = append(addresses, listeners["OPEN"])
	}
	c.Addr = strings.Join(addresses, ",")
	c.Heal(t)
	return c
}

// newNode writes a node's settings from a template, and formats its folder.
func (c *apacheCluster) newNode(t *testing.T, id int32, template string, listeners map[string]string) *apacheNode {
	t.Helper()
	n := &apacheNode{
		ID:        id,
		Listeners: listeners,
		Log:       c.File(fmt.Sprint("log-", id)),
		cluster:   c,
		settings:  c.File(fmt.Sprint(id, ".properties")),
	}
	text, err := os.ReadFile(filepath.Join("../scripts/kafka", template))
	must(t, err)
	variables := map[string]string{
		"ID": fmt.Sprint(id), "DIR": c.Dir, "LOG": n.Log, "USER": saslUser, "PASSWORD": saslPassword,
	}
	settings := os.Expand(string(text), func(name string) string { return cmp.Or(variables[name], listeners[name]) })
	must(t, os.WriteFile(n.settings, []byte(settings), 0o600))

	credential := fmt.Sprintf("=[name=%s,password=%s]", saslUser, saslPassword)
	mustRun(t, c.java("kafka.tools.StorageTool", "format", "--config", n.settings,
		"--cluster-id", "ZmFuY2wtdGVzdC1rYWZrYQ",
		"--add-scram", "SCRAM-SHA-256"+credential, "--add-scram", "SCRAM-SHA-512"+credential))
	t.Cleanup(func() {
		n.Kill(t)
		if log := n.output.String(); t.Failed() {
			t.Logf("log of node %d:\n%s", id, log[max(0, len(log)-2000):])
		}
	})
	return n
}

// reserveListeners returns an address for each name. It stays free while its node is down.
func reserveListeners(t *testing.T, names ...string) map[string]string {
	t.Helper()
	addresses := map[string]string{}
	for _, name := range names {
		addresses[name] = freeAddress(t)
	}
	return addresses
}

// File is the path of a file in the cluster's folder.
func (c *apacheCluster) File(name string) string { return filepath.Join(c.Dir, name) }

// Broker returns the broker of an id.
func (c *apacheCluster) Broker(id int32) *apacheNode { return c.Brokers[id-1] }

func (c *apacheCluster) seeds() kgo.Opt { return kgo.SeedBrokers(strings.Split(c.Addr, ",")...) }

func (c *apacheCluster) java(class string, args ...string) *exec.Cmd {
	options := []string{
		"-Xmx300m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1",
		"-Dlog4j2.configurationFile=../scripts/kafka/log4j2.properties",
		"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=file://" + c.File("jwks.json"),
		"-cp", filepath.Join(c.home, "libs", "*"),
	}
	return exec.Command("java", slices.Concat(options, []string{class}, args)...)
}

// Heal ends every fault, and waits until each broker sees the other two.
func (c *apacheCluster) Heal(t *testing.T) {
	t.Helper()
	for _, broker := range c.Brokers {
		broker.Revive(t)
	}
	for _, broker := range c.Brokers {
		broker.waitUntilItSees(t, len(c.Brokers))
	}
}

// Revive starts, wakes and connects a broker, as far as it needs that. It does not wait.
func (n *apacheNode) Revive(t *testing.T) {
	t.Helper()
	n.Link.SetCut(false)
	n.launch(t)
	must(t, n.cmd.Process.Signal(syscall.SIGCONT))
}

// Start revives a broker, and waits until it answers.
func (n *apacheNode) Start(t *testing.T) {
	t.Helper()
	n.Revive(t)
	n.waitUntilItSees(t, 1)
}

// launch starts the process unless it runs.
func (n *apacheNode) launch(t *testing.T) {
	t.Helper()
	if n.cmd != nil && !n.ended() {
		return
	}
	cmd := n.cluster.java("kafka.Kafka", n.settings)
	cmd.Stdout = &n.output
	cmd.Stderr = &n.output
	must(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // its log tells
		close(exited)
	}()
	n.cmd = cmd
	n.exited = exited
}

func (n *apacheNode) ended() bool {
	select {
	case <-n.exited:
		return true
	default:
		return false
	}
}

func (n *apacheNode) waitUntilItSees(t *testing.T, brokers int) {
	t.Helper()
	client, err := kgo.NewClient(kgo.SeedBrokers(n.Listeners["OPEN"]))
	must(t, err)
	defer client.Close()
	eventually(t, fmt.Sprintf("broker %d sees %d brokers", n.ID, brokers), func() bool {
		if n.ended() {
			t.Fatalf("broker %d has ended", n.ID)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		request := kmsg.NewPtrMetadataRequest()
		request.Topics = []kmsg.MetadataRequestTopic{}
		response, err := request.RequestWith(ctx, client.SeedBrokers()[0])
		return err == nil && len(response.Brokers) >= brokers
	})
}

// Signal does not wait for the signal's effect.
func (n *apacheNode) Signal(signal os.Signal) {
	if n.cmd != nil {
		_ = n.cmd.Process.Signal(signal) // fails only if it has ended already
	}
}

// Shutdown stops the node as an operator would.
func (n *apacheNode) Shutdown(t *testing.T) { n.stop(t, syscall.SIGTERM) }

// Kill is kill -9.
func (n *apacheNode) Kill(t *testing.T) { n.stop(t, os.Kill) }

func (n *apacheNode) stop(t *testing.T, signal os.Signal) {
	t.Helper()
	if n.cmd == nil {
		return
	}
	n.Signal(signal)
	select {
	case <-n.exited:
	case <-time.After(patience):
		t.Fatalf("node %d outlived %v", n.ID, signal)
	}
}

// mustRun runs another project's command, and returns its standard output.
func mustRun(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	r := finish(t, cmd)
	if r.Code != 0 {
		t.Fatalf("%v: exit %d\n%s%s", cmd.Args, r.Code, r.Stdout, r.Stderr)
	}
	return r.Stdout
}
