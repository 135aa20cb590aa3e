package ingest_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"strings"

	"fancl/ingest"
)

func ExampleParser() {
	parser, err := ingest.NewParser(ingest.Options{Fields: map[string]string{"user": "actor.id"}})
	if err != nil {
		log.Fatal(err)
	}
	var batch ingest.Batch
	for _, message := range []string{
		`{"actor": {"id": 42}, "movieId": "0104257", "stars": 4.5}`,
		`ann,7,five`,
	} {
		if fault := parser.Parse(&batch, []byte(message), ingest.NoTime); fault != nil {
			fmt.Println("rejected:", fault)
		}
	}
	fmt.Printf("%s\n", ingest.AppendJSON(nil, &batch.Events[0]))
	// Output:
	// rejected: "five": the rating is not a number
	// {"user":"42","item":"0104257","rating":4.5}
}

func ExampleReader() {
	file := strings.NewReader("User-ID;ISBN;Book-Rating\n1;034545104X;7,5\n2;0155061224;9\n")
	reader, err := ingest.NewReader(file, ingest.Options{}, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reader.Format())
	var rows ingest.Rows
	for err == nil {
		err = reader.Read(&rows, ingest.NoTime) // the last rows come with io.EOF
		for _, e := range rows.Events {
			fmt.Printf("%s gave %s %v\n", e.User, e.Item, e.Rating)
		}
	}
	if !errors.Is(err, io.EOF) {
		log.Fatal(err)
	}
	// Output:
	// separated by semicolons; user from "User-ID", item from "ISBN", rating from "Book-Rating"
	// 1 gave 034545104X 7.5
	// 2 gave 0155061224 9
}
