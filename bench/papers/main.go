// Command papers reproduces the experiments of the FaNCL, GSVT and IRNN papers,
// and prints each paper's figure beside ours. docs/internals/papers.md has the results.
//
//	go run ./bench/papers [-quick] [-json] [-only NAME,...] [-out DIR]
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"slices"
	"strings"
)

// options are the command line's. Every experiment gets them.
type options struct {
	quick       bool
	json        bool
	curveTrials int
	pictures    string // a folder
}

type experiment struct {
	name  string
	quick bool // it is a part of -quick
	run   func(context.Context, options) error
}

var experiments = []experiment{
	{name: "completion", run: completion, quick: true},
	{name: "rpca", run: robustPCA, quick: true},
	{name: "recovery", run: recovery, quick: true},
	{name: "movielens", run: movieLens},
	{name: "inpainting", run: inpainting},
	{name: "video", run: video},
	{name: "clustering", run: clustering},
}

func main() {
	var o options
	flag.BoolVar(&o.quick, "quick", false, "run the smallest case of the first three experiments")
	flag.BoolVar(&o.json, "json", false, `print one {"name", "value"} a line`)
	flag.IntVar(&o.curveTrials, "curve-trials", 2, "trials at each rank of the recovery curve; rank 26 has at least 20")
	flag.StringVar(&o.pictures, "out", "", "folder for the pictures; a temporary one by default")
	only := flag.String("only", "",
		"experiments to run: completion, rpca, recovery, movielens, inpainting, video, clustering")
	flag.Parse()

	selected := slices.DeleteFunc(experiments, func(e experiment) bool {
		if *only != "" {
			return !slices.Contains(strings.Split(*only, ","), e.name)
		}
		return o.quick && !e.quick
	})
	if len(selected) == 0 {
		log.Fatalf("-only %s names no experiment; see -help", *only)
	}
	for _, e := range selected {
		if err := e.run(context.Background(), o); err != nil {
			log.Fatalf("%s: %v", e.name, err)
		}
	}
}

// figure is a line of the output.
type figure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Paper string  `json:"paper,omitempty"`
	Note  string  `json:"note,omitempty"`
}

// report prints a figure. paper is the published one, or "".
func (o options) report(name string, value float64, paper, note string) {
	if o.json {
		line, err := json.Marshal(figure{Name: name, Value: value, Paper: paper, Note: note})
		if err != nil {
			log.Printf("%s: %v", name, err) // the value is not finite
			return
		}
		fmt.Println(string(line))
		return
	}
	if paper != "" {
		paper = "paper " + paper
	}
	fmt.Println(strings.TrimSpace(fmt.Sprintf("%-34s %-9.4g %-16s %s", name, value, paper, note)))
}
