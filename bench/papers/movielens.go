package main

import (
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/stat"

	"fancl/ingest"
)

func readRatings(path string) (entries []entry, users, items int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, 0, err
	}
	defer file.Close()
	numbers := [2]map[string]int{{}, {}}
	number := func(side int, id []byte) int {
		if _, known := numbers[side][string(id)]; !known {
			numbers[side][string(id)] = len(numbers[side])
		}
		return numbers[side][string(id)]
	}
	reader, err := ingest.NewReader(file, ingest.Options{}, 0)
	for rows := (ingest.Rows{}); err == nil; {
		err = reader.Read(&rows, 0)
		for _, e := range rows.Events {
			entries = append(entries, entry{number(0, e.User), number(1, e.Item), float64(e.Rating)})
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return entries, len(numbers[0]), len(numbers[1]), err
}

// movieLens is the FaNCL paper's Table VI: half for training, and a quarter each for validation and test.
func movieLens(l *lab) error {
	folder := os.Getenv("FANCL_DATASETS")
	if folder == "" {
		log.Print("movielens: skipped; set FANCL_DATASETS to a folder with ml-100k/u.data and ml-1m/ratings.tsv.gz")
		return nil
	}
	for _, set := range []struct{ name, file, lsp, nuclear string }{
		{"ml100k", "ml-100k/u.data", "0.855", "0.879"}, {"ml1m", "ml-1m/ratings.tsv.gz", "0.786", "0.818"},
	} {
		entries, users, items, err := readRatings(filepath.Join(folder, set.file))
		if err != nil {
			return err
		}
		seeded(0).Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
		quarter := len(entries) / 4
		train, validation, test := entries[:2*quarter], entries[2*quarter:3*quarter], entries[3*quarter:]
		values := make([]float64, len(train))
		for i, e := range train {
			values[i] = e.value
		}
		mean, deviation := stat.MeanStdDev(values, nil)
		for i := range entries {
			entries[i].value = (entries[i].value - mean) / deviation
		}
		loss, err := observe(users, items, train)
		if err != nil {
			return err
		}
		families, papers := []family{lsp, nuclear}, []string{set.lsp, set.nuclear}
		found := make([]tuned, len(families))
		if _, err = means(len(families), func(n int) (_ []float64, err error) {
			found[n], err = l.walk(loss, families[n], math.Sqrt(float64(len(train)))/6, 0.8, validation)
			return nil, err
		}); err != nil {
			return err
		}
		for n, best := range found {
			miss := rmse(best.x, test)
			l.report(fmt.Sprintf("%s_%s_rmse", set.name, families[n].name), miss, papers[n], fmt.Sprintf("standardised unit; %.3f in stars; rank %d", miss*deviation, best.x.Rank()))
		}
	}
	return nil
}
