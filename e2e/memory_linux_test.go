package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestPublishingAHugeFileThatIsNoModelIsRefusedAtOnce(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	p.Limit(unix.RLIMIT_DATA, memoryCap)
	path := filepath.Join(t.TempDir(), "ratings.csv")
	must(t, os.WriteFile(path, []byte("user,item,rating\n"), 0o600))
	must(t, os.Truncate(path, 2<<30)) // it takes no room on the disk
	p.Refuses(path, "is no model")
}

func TestARunTooLargeForTheLimitIsRefusedAndServingGoesOn(t *testing.T) {
	t.Parallel()
	p, _ := modelFile(t, twoTastes(80), "--memory-mb", "200")
	var lines []string
	for item := range 50_000 {
		lines = append(lines, fmt.Sprintf("crowd%d,new%d,4", item%500, item))
	}
	p.Post("/v1/ratings", asFile(lines), nil)
	r := fancl(t, "train", "--force", "--server", p.URL)
	if r.Code != 1 || !strings.Contains(r.Stderr, "needs about 216 MB, and the limit is 200 MB") {
		t.Errorf("exit %d: %s", r.Code, r.Stderr)
	}
	if list := p.Top("u1"); list.Source != "model" || list.Model != 1 {
		t.Errorf("afterwards it serves %+v", list)
	}
}
