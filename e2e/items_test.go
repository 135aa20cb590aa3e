package e2e

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestFeedsOfAttributesReachEveryDaemonAndItsExport(t *testing.T) {
	t.Parallel()
	b := startBroker(t)
	b.Produce(append(twoTastes(60), `{"item":"7","set":{"stock":0,"sale":null},"timestamp":"2026-03-03"}`)...)
	trainer := serve(t, t.TempDir(), "--brokers", b.Addr, "--models-topic", "models", "--schedule", "off")
	trainer.Train() // a replica is not ready without a model
	set := newShardSet(t, b, 2)
	daemons := append(set.Start(), set.Replica(1), trainer)
	prices := writeFile(t, "prices.csv", "sku;price;stock;date\n7;9,5;4;2026-03-02\n")
	mustFancl(t, "import", "--server", daemons[1].URL, "--items", "--merge", prices)
	daemons[0].Must("POST", "/v1/items", `{"item":"7","title":"=Cup","starts":"2099-01-01",`+
		`"attributes":{"price":12,"sale":true,"brand":"acme"},"timestamp":"2026-03-01"}`, nil)

	const want = `"title":"=Cup","ratings":0,"hidden":false,` +
		`"attributes":{"brand":"acme","price":9.5,"stock":0},"starts":"2099-01-01T00:00:00Z"`
	for _, p := range daemons {
		eventually(t, "each attribute has its latest value", func() bool {
			_, answer, err := p.Try("GET", "/v1/items?item=7", "")
			return err == nil && strings.Contains(answer, want)
		})
	}

	file := filepath.Join(t.TempDir(), "items.csv")
	mustFancl(t, "export", "items", "--server", daemons[2].URL, "-o", file)
	other := serve(t, t.TempDir(), "--schedule", "off")
	mustFancl(t, "import", "--server", other.URL, "--items", file)
	other.Answers(200, want, "GET", "/v1/items?item=7", "")

	for _, command := range [][]string{{"recommend", "u1"}, {"export", "recommendations"}} {
		r := fancl(t, append(command, "--server", other.URL, "--filter", "stok > 0")...)
		if !strings.Contains(r.Stderr, "Warning: filter names stok, which no item has: did you mean stock?") {
			t.Errorf("%v: %+v", command, r)
		}
	}
	if r := fancl(t, "import", "--server", other.URL, "--merge", prices); !strings.Contains(r.Stderr, "add --items") {
		t.Errorf("%+v", r)
	}
}
