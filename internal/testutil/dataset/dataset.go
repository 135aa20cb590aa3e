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
	ML100K         = "ml-100k/u.data"
	ML1M           = "ml-1m/ratings.tsv.gz"
	ML1MEarly      = "ml-1m/time-first80.tsv.gz"
	ML1MLate       = "ml-1m/time-last20.tsv.gz"
	MovieTweetings = "movietweetings/ratings.dat"
	LastFM         = "lastfm/user_artists.dat"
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

// Load returns a set's ratings in the order of its file.
func Load(tb testing.TB, name string) []model.Rating {
	tb.Helper()
	file, err := os.Open(Path(tb, name))
	if err != nil {
		tb.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	var text io.Reader = file
	if strings.HasSuffix(name, ".gz") {
		if text, err = gzip.NewReader(file); err != nil {
			tb.Fatal(err)
		}
	}
	var ratings []model.Rating
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		fields := strings.Fields(strings.ReplaceAll(lines.Text(), "::", " "))
		if len(fields) < 3 {
			continue
		}
		// Only a header has no number there.
		if value, err := strconv.ParseFloat(fields[2], 32); err == nil {
			ratings = append(ratings, model.Rating{User: fields[0], Item: fields[1], Value: float32(value)})
		}
	}
	if err := lines.Err(); err != nil {
		tb.Fatal(err)
	}
	return ratings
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
