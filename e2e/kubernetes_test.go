package e2e

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// manifest is the part of a ConfigMap or a StatefulSet that reaches the daemon.
type manifest struct {
	Kind string
	Data map[string]string
	Spec struct {
		Template struct {
			Spec struct{ Containers []container }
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
func startPod(t *testing.T, file string, broker *fakeBroker) (*process, container) {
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

func TestTheKubernetesManifestsStartATrainerAndAReplica(t *testing.T) {
	binary(t)
	broker := startBroker(t)
	broker.Produce(twoTastes(40)...)
	for _, file := range []string{"trainer.yaml", "replicas.yaml"} {
		pod, c := startPod(t, file, broker)
		pod.WaitReady()
		pod.Get(c.Liveness.Get.Path, nil) // with no key, as the kubelet asks
		pod.Get(c.Readiness.Get.Path, nil)
		pod.Key = "reader"
		pod.WaitModel(1)
		if role := pod.Status().Role; !strings.HasPrefix(file, role) || pod.Top("u1").Source != "model" {
			t.Errorf("%s starts a %s, whose list is %+v", file, role, pod.Top("u1"))
		}
	}
}
