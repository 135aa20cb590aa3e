//go:build compat

package compat

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// eventsForAnImage is more than the 50,000 records at which a clean stop writes an image.
const eventsForAnImage = 65_000

// readImage returns nil if the folder has no image.
func readImage(t *testing.T, data string) []byte {
	image, err := os.ReadFile(filepath.Join(data, "fancl.image"))
	if !errors.Is(err, fs.ErrNotExist) {
		must(t, err)
	}
	return image
}

func copyFolder(t *testing.T, data string) string {
	copied := t.TempDir()
	must(t, os.CopyFS(copied, os.DirFS(data)))
	return copied
}

// storeShop has the release fill a folder. The first round of edits is
// compacted, the second is in the image, and the third comes after the image.
func storeShop(t *testing.T, s shop) (data string) {
	data = t.TempDir()
	d := serve(t, *released, data, s.flags()...)
	d.post("/v1/ratings", strings.Join(s.history(eventsForAnImage), "\n"))
	s.edit(d, 0)
	d.post("/v1/compact", "")
	d.train()
	s.edit(d, 1)
	d.stop()
	image := readImage(t, data)
	if !bytes.Contains(image, []byte(`{"version":`)) {
		t.Fatal("the release wrote no image")
	}

	d = serve(t, *released, data, s.flags()...)
	s.edit(d, 2)
	d.stop()
	if !bytes.Equal(readImage(t, data), image) {
		t.Fatal("the release changed its image, so no events come after it")
	}
	return data
}

func TestTheReleasesShopOpensWholeAndGivesTheSameLists(t *testing.T) {
	t.Parallel()
	skipTheFirstRelease(t)
	for name, s := range shops {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			testShop(t, s)
		})
	}
}

func testShop(t *testing.T, s shop) {
	data := storeShop(t, s)
	image := readImage(t, data)
	old := serve(t, *released, copyFolder(t, data), s.flags()...)
	queries := rankerQueries(old)
	s.expectEdits(old)
	expectRanker(old, queries)
	stored, answers := old.contents().inAnyOrder(), old.rankedAnswers(queries)
	s.expectEditsToHold(old)
	old.stop()

	opensWhole := func(when, data string) *daemon {
		d := serve(t, *today, data, s.flags()...)
		report(t, when, stored.differences(d.contents().inAnyOrder()))
		s.expectEdits(d)
		d.expectAnswers(when, answers)
		s.expectEditsToHold(d)
		return d
	}

	// A start removes an image that it does not use, so one that stays was used.
	damaged := copyFolder(t, data)
	must(t, os.WriteFile(filepath.Join(damaged, "fancl.image"), image[:len(image)/2], 0o600))
	d := opensWhole("with no image to use", damaged)
	if readImage(t, damaged) != nil {
		t.Error("an image that was cut short is still there, so that the whole one stays proves nothing")
	}
	d.stop()

	output(t, *today, "check", data)
	d = opensWhole("from the image", data)
	if !bytes.Equal(readImage(t, data), image) {
		t.Error("the release's image was not used")
	}

	run := d.train()
	if !run.Warm {
		t.Errorf("the next run is %+v, want a warm start", run)
	}
	expectRanker(d, rankerQueries(d))
	if len(differences("GET", answers, d.rankedAnswers(queries))) < len(queries) {
		t.Error("the comparison does not notice another model")
	}
}
