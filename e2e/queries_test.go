package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

func TestQueryCommands(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	expect := func(want string, args ...string) {
		t.Helper()
		if got := mustFancl(t, append(args, "--server", p.URL)...); !strings.Contains(got, want) {
			t.Errorf("fancl %v prints %s, without %q", args, got, want)
		}
	}
	p.Post("/v1/ratings", asFile(twoTastes(40)), nil)
	p.Post("/v1/items", `{"item":"i0","title":"Up","categories":["Family"]}`, nil)
	expect(`from the fallback "item_mean"`, "predict", "u0", "i1")
	expect("No trend is known yet", "trending")
	expect("No model knows the item i1", "similar", "i1")

	p.Train()
	expect("Predicted rating", "predict", "u0", "i1")
	expect(`"source":"model"`, "predict", "u0", "i1", "--json")
	expect("Up [Family]", "similar", "i1", "--category", "Family")
	expect("Up [Family]", "similar", "i1", "i2", "--filter", `title == "Up"`, "--boost", "2", "--max-per-category", "1")
	expect("Trending now", "trending", "u0")
	expect("TASTE FROM", "explain", "u0", "i0")
	expect("Personal list", "recommend", "u0", "--sort", "taste")
}

// pythonWith returns a Python that has a module. It skips the test if none was asked for and the system's lacks it.
func pythonWith(t *testing.T, module string) string {
	t.Helper()
	chosen := os.Getenv("FANCL_TEST_PYTHON")
	if chosen == "" && exec.Command("python3", "-c", "import "+module).Run() != nil {
		t.Skipf("needs %s: install it for python3, or set FANCL_TEST_PYTHON", module)
	}
	return cmp.Or(chosen, "python3")
}

func TestPandasReadsParquetExports(t *testing.T) {
	t.Parallel()
	python := pythonWith(t, "pandas, pyarrow")
	p := serve(t, t.TempDir(), "--schedule", "off")
	p.Post("/v1/ratings", `{"user":"=電影","item":"007","rating":4.5,"timestamp":"2021-01-29T07:01:00.25Z"}`, nil)
	p.Post("/v1/ratings", asFile(twoTastes(40)), nil)
	p.Train()
	read := exec.Command(python, "testdata/read_parquet.py")
	for _, export := range []string{"ratings", "recommendations", "factors"} {
		path := filepath.Join(t.TempDir(), export+".parquet")
		mustFancl(t, "export", export, "-o", path, "-n", "3", "--server", p.URL)
		read.Args = append(read.Args, path)
	}
	output := finish(t, read)

	var ratings, lists, factors struct {
		Rows         int
		Kinds, First map[string]string
	}
	decoder := json.NewDecoder(strings.NewReader(output.Stdout))
	if err := cmp.Or(decoder.Decode(&ratings), decoder.Decode(&lists), decoder.Decode(&factors)); err != nil {
		t.Fatalf("%v: %s", err, output.Stderr)
	}
	first := map[string]string{
		"user": "=電影", "item": "007", "rating": "4.5", "timestamp": "2021-01-29 07:01:00.250000+00:00",
	}
	if ratings.Rows != 801 || !maps.Equal(ratings.First, first) || ratings.Kinds["timestamp"] != "datetime64" {
		t.Errorf("the ratings: %+v", ratings)
	}
	if lists.Rows != 41*3 || lists.First["rank"] != "1" || lists.Kinds["rating"] != "floating" {
		t.Errorf("the lists: %+v", lists)
	}
	if factors.Rows != 41+31 || !strings.HasPrefix(factors.First["factors"], "[") {
		t.Errorf("the factors: %+v", factors)
	}
}

func TestTheAPIsExamplesWorkAndCoverEveryRoute(t *testing.T) {
	t.Parallel()
	const start = "fancl serve --schedule off --robust --event-types purchase=rate &\nfancl import ratings.csv\nfancl train\n"
	const failOnErrors = `curl() { command curl --fail-with-body --silent --show-error "$@"; }` + "\n"
	examples := strings.Join(shellBlocks(t, "../docs/api.md"), "\n")
	newTerminal(t, folderWithRatings(t)).paste(start + failOnErrors + examples)

	shown := map[string]bool{}
	curl := regexp.MustCompile(`curl (?:-X (\w+) )?"\$api([^?"]+)[^"]*"( -d| --data)?`)
	for _, match := range curl.FindAllStringSubmatch(examples, -1) {
		method, path := match[1], match[2]
		hasBody := match[3] != ""
		if hasBody {
			method = "POST"
		}
		shown[cmp.Or(method, "GET")+" "+path] = true
	}
	spec, err := openapi3.NewLoader().LoadFromFile("../serve/openapi.yaml")
	must(t, err)
	for path, item := range spec.Paths.Map() {
		for method := range item.Operations() {
			forShards := strings.HasPrefix(path, "/v1/shards/") // this daemon is none, and would refuse
			if strings.HasPrefix(path, "/v1/") && !forShards && !shown[method+" "+path] {
				t.Errorf("docs/api.md has no example of %s %s", method, path)
			}
		}
	}
}

func TestAnExportOverHTTP10ThatIsCutIsAnError(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		p := serve(t, t.TempDir(), "--schedule", "off")
		// The export is 20 MB, which is more than the sockets hold.
		var lines []string
		for i := range 40_000 {
			lines = append(lines, fmt.Sprintf("u%0250d,i%0250d,5", i%200, i/200))
		}
		p.Post("/v1/ratings", strings.Join(lines, "\n"), nil)

		conn, err := net.Dial("tcp", strings.TrimPrefix(p.URL, "http://"))
		must(t, err)
		defer conn.Close()
		fmt.Fprint(conn, "GET /v1/export/ratings HTTP/1.0\r\n\r\n")
		_, err = io.CopyN(io.Discard, conn, 1000)
		must(t, err)
		p.Signal(signal)
		if read, err := io.Copy(io.Discard, conn); err == nil {
			t.Errorf("%v: the export ended in order, after %d bytes", signal, read)
		}
	}
}
