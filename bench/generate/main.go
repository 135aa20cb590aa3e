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

	"fancl/internal/testutil/synthetic"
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
	train, err := createRatingsFile(filepath.Join(folder, "train.tsv"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, train.close()) }()
	test, err := createRatingsFile(filepath.Join(folder, "test.tsv"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, test.close()) }()

	random := rand.New(rand.NewPCG(^seed, 0))
	var ratings []synthetic.Rating
	for user := range shape.Users {
		ratings = generator.AppendUser(ratings[:0], user)
		for _, rating := range ratings {
			file := train
			if random.IntN(5) == 0 {
				file = test
			}
			if err := file.write(user, rating); err != nil {
				return err
			}
		}
	}
	return nil
}

// ratingsFile holds lines of user, item and stars, with tabs between.
type ratingsFile struct {
	file   *os.File
	buffer *bufio.Writer
}

func createRatingsFile(path string) (*ratingsFile, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return &ratingsFile{file: file, buffer: bufio.NewWriterSize(file, 1<<20)}, nil
}

func (f *ratingsFile) write(user int, rating synthetic.Rating) error {
	line := strconv.AppendInt(f.buffer.AvailableBuffer(), int64(user), 10)
	line = append(line, '\t')
	line = strconv.AppendInt(line, int64(rating.Item), 10)
	line = append(line, '\t', '0'+rating.Stars, '\n')
	_, err := f.buffer.Write(line)
	return err
}

func (f *ratingsFile) close() error { return errors.Join(f.buffer.Flush(), f.file.Close()) }
