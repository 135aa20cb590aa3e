package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// followGuide pastes all the commands of a page, in a folder that holds its files.
func followGuide(t *testing.T, page, dir string, wanted ...string) {
	script := strings.Join(shellBlocks(t, "../docs/"+page), "\n")
	output := newTerminal(t, dir).paste(script)
	for _, want := range wanted {
		if !strings.Contains(output, want) {
			t.Errorf("the guide prints %s, without %s", output, want)
		}
	}
	if strings.Contains(output, `"source":"popular"`) {
		t.Errorf("a list is a fallback: %s", output)
	}
}

func TestTheGuideToRatings(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	numbered := strings.NewReplacer("\nu", "\n", ",i", ",")
	ratings := "userId,movieId,rating" + numbered.Replace("\n"+strings.Join(twoTastes(50), "\n"))
	must(t, os.WriteFile(filepath.Join(dir, "ratings.csv"), []byte(ratings), 0o600))
	movies := []byte("movieId,title,genres\n")
	for item := range 30 {
		movies = fmt.Appendf(movies, "%d,Film %[1]d,Comedy|Romance\n", item)
	}
	must(t, os.WriteFile(filepath.Join(dir, "movies.csv"), movies, 0o600))
	followGuide(t, "guide-ratings.md", dir, "1000 accepted", "Personal list", `"title":"Film `, `"accepted":1,`)
}

func TestTheGuideToAShop(t *testing.T) {
	t.Parallel()
	events := []byte("user,item,type,timestamp\n")
	types := []string{"view", "view", "cart", "purchase", "impression"}
	for n := range 1000 {
		user := n % 50
		item := (user/2+n/50*2)%15*2 + user%2 // of the user's own parity
		events = fmt.Appendf(events, "%d,%d,%s,%d\n", user, item, types[n/7%5], 1_770_000_000+60*n)
	}
	dir := filepath.Dir(writeFile(t, "events.csv", string(events)))
	followGuide(t, "guide-shop.md", dir, " 0 rejected", `"rating":4,`, `"source":"model"`, `"source":"trending"`)
}

func TestTheGuideToProduction(t *testing.T) {
	t.Parallel()
	followGuide(t, "operations.md", folderWithRatings(t), `"source":"model"`, "Saved 1000 ratings", "not on hold")
}
