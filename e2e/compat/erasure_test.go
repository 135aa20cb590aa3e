//go:build compat

package compat

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestACompactionErasesWhatTheReleaseLeftOfDeletedUsers(t *testing.T) {
	t.Parallel()
	for _, compactedBefore := range []bool{false, true} {
		data := t.TempDir()
		old := serve(t, *released, data)
		old.post("/v1/ratings", strings.Join(append(ratings(0, 200), "typist-0451,i1,9999,1600000000"), "\n"))
		old.train()
		ahead := time.Now().Add(time.Hour).Unix()
		old.post("/v1/ratings", fmt.Sprintf("phone,i1,5,%[1]d\ntablet,i2,4,%[1]d", ahead))
		if code, _ := old.try(http.MethodPost, "/v1/users/merge?user=account-0451&from=phone", ""); code == http.StatusNotFound {
			t.Skip("this release has no merges, and its runs name nobody")
		}
		old.post("/v1/users/merge?user=stays&from=tablet", "")
		old.call(http.MethodDelete, "/v1/users?user=typist-0451", "")
		old.call(http.MethodDelete, "/v1/users?user=account-0451", "")
		if compactedBefore {
			old.post("/v1/compact", "")
		}
		want := old.get("/v1/export/ratings")
		old.stop()

		output(t, *today, "compact", "--data", data)
		files, err := os.ReadDir(data)
		must(t, err)
		for _, file := range files {
			content, err := os.ReadFile(filepath.Join(data, file.Name()))
			must(t, err)
			if strings.Contains(string(content), "-0451") {
				t.Errorf("%s has a deleted id; the release compacted it: %v", file.Name(), compactedBefore)
			}
		}
		d := serve(t, *today, data)
		if models := d.get("/v1/models"); strings.Contains(models, "-0451") || !strings.Contains(models, `"strays":1`) {
			t.Errorf("the runs are %s", models)
		}
		if d.get("/v1/export/ratings") != want {
			t.Error("the exported ratings differ")
		}
	}
}
