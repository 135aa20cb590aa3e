// Command generate writes seeded, generated ratings as train.tsv (80 %) and test.tsv (20 %).
//
//	go run ./bench/generate -out DIR [-users 70000 -items 10700 -ratings 10000000] [-seed 0]
package main

import (
	"bufio"
	"errors"
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"fancl/internal/synthetic"
)

func main() {
	shape := synthetic.TenMillion
	flag.IntVar(&shape.Users, "users", shape.Users, "number of users")
	flag.IntVar(&shape.Items, "items", shape.Items, "number of items")
	flag.IntVar(&shape.Ratings, "ratings", shape.Ratings, "number of ratings in both files together")
	seed := flag.Uint64("seed", 0, "the same seed gives the same files")
	out := flag.String("out", ".", "folder to write to")
	flag.Parse()
	if err := write(*out, shape, *seed); err != nil {
		log.Fatal(err)
	}
}

func write(folder string, shape synthetic.Shape, seed uint64) (err error) {
	generator, err := synthetic.New(shape, seed)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	var files [2]*bufio.Writer
	for i, name := range []string{"train.tsv", "test.tsv"} {
		file, createErr := os.Create(filepath.Join(folder, name))
		if createErr != nil {
			return createErr
		}
		files[i] = bufio.NewWriterSize(file, 1<<20)
		defer func() { err = errors.Join(err, files[i].Flush(), file.Close()) }()
	}
	train, test := files[0], files[1]
	random := rand.New(rand.NewPCG(^seed, 0))
	var ratings []synthetic.Rating
	for user := range shape.Users {
		ratings = generator.AppendUser(ratings[:0], user)
		for _, rating := range ratings {
			file := train
			if random.IntN(5) == 0 {
				file = test
			}
			line := append(strconv.AppendInt(file.AvailableBuffer(), int64(user), 10), '\t')
			line = append(strconv.AppendInt(line, int64(rating.Item), 10), '\t', '0'+rating.Stars, '\n')
			if _, err := file.Write(line); err != nil {
				return err
			}
		}
	}
	return nil
}
