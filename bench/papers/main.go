// Command papers reproduces the experiments of the FaNCL, GSVT and IRNN papers,
// and prints each paper's figure beside ours. docs/papers.md has the results.
//
//	go run ./bench/papers [-quick] [-json] [-only NAME,...] [-out DIR]
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
)

// lab is what every experiment gets.
type lab struct {
	ctx         context.Context
	quick, json bool
	curveTrials int
	pictures    string
	out         io.Writer
}

var experiments = []struct {
	name  string
	quick bool
	run   func(*lab) error
}{
	{"completion", true, completion},
	{"rpca", true, robustPCA},
	{"recovery", true, recovery},
	{"movielens", false, movieLens},
	{"inpainting", false, inpainting},
	{"video", false, video},
	{"clustering", false, clustering},
}

func main() {
	l := &lab{ctx: context.Background(), out: os.Stdout}
	flag.BoolVar(&l.quick, "quick", false, "run the smallest case of the first three experiments")
	flag.BoolVar(&l.json, "json", false, `print one {"name", "value"} a line`)
	flag.IntVar(&l.curveTrials, "curve-trials", 2, "trials at each rank of the recovery curve; rank 26 has at least 20")
	flag.StringVar(&l.pictures, "out", "", "folder for the pictures; a temporary one by default")
	only := flag.String("only", "", "experiments to run: completion, rpca, recovery, movielens, inpainting, video, clustering")
	flag.Parse()
	ran := false
	for _, e := range experiments {
		if slices.Contains(strings.Split(*only, ","), e.name) || *only == "" && (e.quick || !l.quick) {
			if err := e.run(l); err != nil {
				log.Fatalf("%s: %v", e.name, err)
			}
			ran = true
		}
	}
	if !ran {
		log.Fatalf("-only %s names no experiment; see -help", *only)
	}
}

// report prints a figure. paper is the published one, or "".
func (l *lab) report(name string, value float64, paper, note string) {
	if l.json {
		line, _ := json.Marshal(struct { // fails only for a value that is not finite, and prints an empty line
			Name  string  `json:"name"`
			Value float64 `json:"value"`
			Paper string  `json:"paper,omitempty"`
			Note  string  `json:"note,omitempty"`
		}{name, value, paper, note})
		fmt.Fprintf(l.out, "%s\n", line)
		return
	}
	if paper != "" {
		paper = "paper " + paper
	}
	fmt.Fprintln(l.out, strings.TrimSpace(fmt.Sprintf("%-34s %-9.4g %-16s %s", name, value, paper, note)))
}
