package main

import (
	"context"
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

// movieLensRow is a row of the FaNCL paper's Table VI.
type movieLensRow struct {
	name, file string
	rmse       map[string]string // by family
}

var movieLensTable = []movieLensRow{
	{name: "ml100k", file: "ml-100k/u.data", rmse: map[string]string{"lsp": "0.855", "nuclear": "0.879"}},
	{name: "ml1m", file: "ml-1m/ratings.tsv.gz", rmse: map[string]string{"lsp": "0.786", "nuclear": "0.818"}},
}

// movieLens completes real ratings.
func movieLens(ctx context.Context, o options) error {
	folder := os.Getenv("FANCL_DATASETS")
	if folder == "" {
		log.Print("movielens: skipped; set FANCL_DATASETS to a folder with ml-100k/u.data and ml-1m/ratings.tsv.gz")
		return nil
	}
	for _, row := range movieLensTable {
		if err := reportMovieLensRow(ctx, o, folder, row); err != nil {
			return err
		}
	}
	return nil
}

// reportMovieLensRow takes half of the ratings for training, and a quarter each for validation and test.
func reportMovieLensRow(ctx context.Context, o options, folder string, row movieLensRow) error {
	users, items := numbering{}, numbering{}
	entries, err := readRatings(filepath.Join(folder, row.file), users, items)
	if err != nil {
		return err
	}
	seeded(0).Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	quarter := len(entries) / 4
	train := entries[:2*quarter]
	validation := entries[2*quarter : 3*quarter]
	test := entries[3*quarter:]
	deviation := standardize(entries, train)
	loss, err := observe(len(users), len(items), train)
	if err != nil {
		return err
	}

	families := []family{lsp, nuclear}
	points, err := inParallel(len(families), func(n int) (point, error) {
		p := path{family: families[n], first: math.Sqrt(float64(len(train))) / 6, factor: 0.8}
		return p.best(ctx, loss, validation)
	})
	if err != nil {
		return err
	}
	for _, best := range points {
		miss := rmse(best.x, test)
		note := fmt.Sprintf("standardised unit; %.3f in stars; rank %d", miss*deviation, best.x.Rank())
		o.report(fmt.Sprintf("%s_%s_rmse", row.name, best.family.name), miss, row.rmse[best.family.name], note)
	}
	return nil
}

// standardize rescales all entries by the mean and deviation of the training ones, and returns that deviation.
func standardize(all, train []entry) float64 {
	values := make([]float64, len(train))
	for i, e := range train {
		values[i] = e.value
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	for i := range all {
		all[i].value = (all[i].value - mean) / deviation
	}
	return deviation
}

// numbering counts ids from 0, in the order in which they first come.
type numbering map[string]int

func (n numbering) of(id []byte) int {
	number, known := n[string(id)]
	if !known {
		number = len(n)
		n[string(id)] = number
	}
	return number
}

// readRatings returns a file's ratings, with a row for each user and a column for each item.
func readRatings(path string, users, items numbering) ([]entry, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader, err := ingest.NewReader(file, ingest.Options{}, 0)
	if err != nil {
		return nil, err
	}
	var entries []entry
	var rows ingest.Rows
	for {
		err := reader.Read(&rows, 0)
		for _, e := range rows.Events {
			entries = append(entries, entry{row: users.of(e.User), col: items.of(e.Item), value: float64(e.Rating)})
		}
		if errors.Is(err, io.EOF) {
			return entries, nil
		}
		if err != nil {
			return nil, err
		}
	}
}
