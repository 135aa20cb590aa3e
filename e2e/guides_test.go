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

// twoAudiences returns a thousand rows in which each user takes items of their own parity, four in a visit.
func twoAudiences(header, format string) string {
	rows := []byte(header + "\n")
	for n := range 1000 {
		user := n / 4 % 50
		item := (user/2+n/200*4+n%4)%20*2 + user%2
		rows = fmt.Appendf(rows, format+"\n", user, item, 1_770_000_000+3600*(n/4)+60*(n%4))
	}
	return string(rows)
}

func TestTheGuideToAShop(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(writeFile(t, "orders.csv", twoAudiences("customer_id,sku,quantity,price,timestamp", "%d,%d,2,12.50,%d")))
	products := []byte("sku,title,category,brand,price,stock\n")
	for item := range 40 {
		products = fmt.Appendf(products, "%d,Product %[1]d,Kitchen,Brand %d,%d.50,31\n", item, item%7, 5+item)
	}
	must(t, os.WriteFile(filepath.Join(dir, "products.csv"), products, 0o600))
	followGuide(t, "guide-shop.md", dir, "1000 accepted", `"placement":"home"`, `"title":"Product 9"`, `"variant":`, "early")
	if email := readFile(t, filepath.Join(dir, "email.csv")); !strings.Contains(email, ",Product ") {
		t.Errorf("the email's lists have no titles: %.200s", email)
	}
}

func TestTheGuideToNews(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(writeFile(t, "clicks.csv", twoAudiences("user,item,timestamp", "cookie-%d,%d,%d")))
	followGuide(t, "guide-news.md", dir, "1000 accepted", `"source":"model"`, `"source":"trending"`)
}

func TestTheGuideToProduction(t *testing.T) {
	t.Parallel()
	followGuide(t, "operations.md", folderWithRatings(t), `"source":"model"`, "Saved 1000 ratings", "not on hold")
}
