package e2e

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"fancl/internal/testutil/broker"
)

// manifest is the part of a ConfigMap, a StatefulSet or a Service that bears on the daemon.
type manifest struct {
	Kind string
	Data map[string]string
	Spec struct {
		Selector map[string]any
		Template struct {
			Metadata struct{ Labels map[string]string }
			Spec     struct{ Containers []container }
		}
	}
}

type container struct {
	Args      []string
	Liveness  probe `yaml:"livenessProbe"`
	Readiness probe `yaml:"readinessProbe"`
	Mounts    []struct {
		Name string
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

type probe struct {
	Get struct{ Path string } `yaml:"httpGet"`
}

func readManifest(t *testing.T, file, kind string) manifest {
	decoder := yaml.NewDecoder(strings.NewReader(readFile(t, "../deploy/kubernetes/"+file)))
	for {
		var m manifest
		err := decoder.Decode(&m)
		if errors.Is(err, io.EOF) {
			t.Fatalf("%s has no %s", file, kind)
		}
		must(t, err)
		if m.Kind == kind {
			return m
		}
	}
}

// startPod runs a StatefulSet's container as a process, with its volumes under a temporary root.
func startPod(t *testing.T, file string, broker *broker.Broker) (*process, container) {
	c := readManifest(t, file, "StatefulSet").Spec.Template.Spec.Containers[0]
	root := t.TempDir()
	underRoot := strings.NewReplacer(" /", " "+root+"/")
	settings := readManifest(t, "settings.yaml", "ConfigMap").Data["fancl.yaml"]
	volumes := map[string]map[string]string{
		"settings": {"fancl.yaml": underRoot.Replace(settings)},
		"keys":     {"api-keys": "writer\n", "read-keys": "reader\n"},
	}
	for _, mount := range c.Mounts {
		must(t, os.MkdirAll(filepath.Join(root, mount.Path), 0o700))
		for name, content := range volumes[mount.Name] {
			must(t, os.WriteFile(filepath.Join(root, mount.Path, name), []byte(content), 0o400))
		}
	}
	var args []string
	for _, arg := range c.Args {
		if filepath.IsAbs(arg) {
			arg = filepath.Join(root, arg)
		}
		args = append(args, arg)
	}
	cmd := command(t, append(args, "--listen", "127.0.0.1:0", "--brokers", broker.Addr)...)
	cmd.Env = append(cmd.Env, "FANCL_PORT=tcp://127.0.0.1:8080", "FANCL_SERVICE_PORT=8080")
	return spawn(t, cmd), c
}

// selects reports whether the Service fancl sends requests to the pods of a StatefulSet, once they are ready.
func selects(t *testing.T, file string) bool {
	labels := readManifest(t, file, "StatefulSet").Spec.Template.Metadata.Labels
	for name, value := range readManifest(t, "replicas.yaml", "Service").Spec.Selector {
		if labels[name] != value {
			return false
		}
	}
	return true
}

func TestAFreshKubernetesInstallTakesEventsAndServesAModel(t *testing.T) {
	t.Parallel()
	binary(t)
	broker := startBroker(t)
	trainer, trainerContainer := startPod(t, "trainer.yaml", broker)
	replica, replicaContainer := startPod(t, "replicas.yaml", broker)
	trainer.WaitReady()
	if status, _, _ := replica.Try(http.MethodGet, replicaContainer.Readiness.Get.Path, ""); status != http.StatusServiceUnavailable {
		t.Fatalf("a replica with no model answers its probe with %d", status)
	}
	if !selects(t, "trainer.yaml") || !selects(t, "replicas.yaml") {
		t.Fatal("the Service must lead to the trainer, which alone is ready for the first events, and to the replicas")
	}
	trainer.Key = "writer"
	trainer.Post("/v1/ratings", asFile(twoTastes(40)), nil)

	for role, c := range map[string]container{"trainer": trainerContainer, "replica": replicaContainer} {
		pod := map[string]*process{"trainer": trainer, "replica": replica}[role]
		pod.Key = "" // as the kubelet asks
		pod.WaitReady()
		pod.Get(c.Liveness.Get.Path, nil)
		pod.Get(c.Readiness.Get.Path, nil)
		pod.Key = "reader"
		pod.WaitModel(1)
		pod.WaitRatings(len(twoTastes(40)))
		if pod.Status().Role != role || pod.Top("u1").Source != "model" {
			t.Errorf("the %s is a %s, whose list is %+v", role, pod.Status().Role, pod.Top("u1"))
		}
	}
}
