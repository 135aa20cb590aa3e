// Package dataset gives tests the public rating sets in the folder that
// FANCL_DATASETS names, and the split behind every quoted figure.
package dataset

import (
	"bufio"
	"compress/gzip"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"fancl/model"
)

// The sets' files within the folder.
const (
	ML100K          = "ml-100k/u.data"
	ML1M            = "ml-1m/ratings.tsv.gz"
	ML1MTimed       = "ml-1m/timed.tsv.gz"
	ML1MEarly       = "ml-1m/time-first80.tsv.gz"
	ML1MLate        = "ml-1m/time-last20.tsv.gz"
	MovieTweetings  = "movietweetings/ratings.dat"
	LastFM          = "lastfm/user_artists.dat"
	OnlineRetail    = "online-retail/purchases.tsv.gz"
	AmazonBeauty    = "amazon-beauty/reviews.tsv.gz"
	CiteULike       = "citeulike-a/saves.tsv.gz"
	Globo           = "globo/clicks.tsv.gz"
	DigineticaTrain = "diginetica/train.txt.gz"
	DigineticaTest  = "diginetica/test.txt.gz"
	GowallaTrain    = "gowalla/train.tsv"
	GowallaTest     = "gowalla/test.tsv"
)

// Path returns where a file of the folder is, or skips the test if no folder is named.
func Path(tb testing.TB, name string) string {
	tb.Helper()
	folder := os.Getenv("FANCL_DATASETS")
	if folder == "" {
		tb.Skipf("needs %s: set FANCL_DATASETS to the folder that holds it", name)
	}
	return filepath.Join(folder, name)
}

// Row is a line of a set.
type Row struct {
	model.Rating
	Seconds int64 // Unix time, or 0 if the set has none
}

// Load returns a set's ratings in the order of its file.
func Load(tb testing.TB, name string) []model.Rating {
	tb.Helper()
	var ratings []model.Rating
	for _, row := range Rows(tb, name) {
		ratings = append(ratings, row.Rating)
	}
	return ratings
}

// Rows is Load, with times.
func Rows(tb testing.TB, name string) (rows []Row) {
	tb.Helper()
	for _, line := range Lines(tb, name) {
		row, ok := parseRow(line)
		if ok {
			rows = append(rows, row)
		}
	}
	return rows
}

// Lines returns the text of a set.
func Lines(tb testing.TB, name string) (all []string) {
	tb.Helper()
	file, err := os.Open(Path(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(name, ".gz") {
		text, err = gzip.NewReader(file)
		if err != nil {
			tb.Fatal(err)
		}
	}
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		all = append(all, lines.Text())
	}
	if err := lines.Err(); err != nil {
		tb.Fatal(err)
	}
	return all
}

// parseRow reads "user item value [seconds]", with tabs or "::" between. For a header, ok is false.
func parseRow(line string) (row Row, ok bool) {
	fields := strings.Split(strings.ReplaceAll(line, "::", "\t"), "\t")
	if len(fields) < 3 {
		return row, false
	}
	value, err := strconv.ParseFloat(fields[2], 32)
	if err == nil && len(fields) > 3 {
		row.Seconds, err = strconv.ParseInt(fields[3], 10, 64)
	}
	row.Rating = model.Rating{User: fields[0], Item: fields[1], Value: float32(value)}
	return row, err == nil
}

// Split returns 80 % of the ratings for training and 20 % for testing.
func Split(ratings []model.Rating) (train, test []model.Rating) { return split(ratings, 16, 16) }

// PaperSplit returns 50 % for training and 25 % for testing, as the FaNCL paper has it.
func PaperSplit(ratings []model.Rating) (train, test []model.Rating) { return split(ratings, 10, 15) }

// split hashes each pair into one of 20 buckets, so the order of the rows does not matter.
func split(ratings []model.Rating, trainBelow, testFrom uint32) (train, test []model.Rating) {
	for _, r := range ratings {
		digest := sha256.Sum256([]byte("0|" + r.User + "|" + r.Item))
		switch bucket := binary.BigEndian.Uint32(digest[:]) % 20; {
		case bucket < trainBelow:
			train = append(train, r)
		case bucket >= testFrom:
			test = append(test, r)
		}
	}
	return train, test
}
