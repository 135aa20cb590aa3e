package model

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"fancl/internal/testutil/synthetic"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/factor"
	"fancl/model/internal/scan"
)

// BenchmarkRound times a round of the rating model at its highest rank.
func BenchmarkRound(b *testing.B) {
	for _, shape := range []synthetic.Shape{synthetic.TenMillion, synthetic.HundredMillion} {
		b.Run(fmt.Sprint(shape.Ratings/1e6, "M"), func(b *testing.B) {
			g, err := synthetic.New(shape, 0)
			if err != nil {
				b.Fatal(err)
			}
			team := dense.NewTeam(0, nil)
			defer team.Close()
			r := Ratings{
				Users:  numerals(shape.Users),
				Items:  numerals(shape.Items),
				Index:  make([][]int32, shape.Users),
				Values: make([][]float32, shape.Users),
			}
			team.Each(shape.Users, func(_, user int) {
				for _, rating := range g.AppendUser(nil, user) {
					r.Index[user] = append(r.Index[user], rating.Item)
					r.Values[user] = append(r.Values[user], float32(rating.Stars))
				}
			})
			c, err := corpus.New(team, r.source(), corpus.Options{})
			if err != nil {
				b.Fatal(err)
			}
			p := factor.NewProblem(factor.NewWorkers(b.Context(), team), factor.Spec{Ratings: &c.All})
			f := p.Empty(factor.Settings{Lambda: 4, Theta: 1, BiasRidge: 5}, 1)
			for round := 0; f.Rank() < p.MaxRank() && round < 10; round++ {
				f = p.Round(f)
			}
			for b.Loop() {
				f = p.Round(f)
			}
			b.ReportMetric(float64(f.Rank()), "rank")
		})
	}
}

func numerals(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	return ids
}

// BenchmarkTop scans the factors that bench/run leaves in the folder that
// FANCL_BENCH_FACTORS names, and leaves its lists there to be checked.
func BenchmarkTop(b *testing.B) {
	const rank = 50
	folder := os.Getenv("FANCL_BENCH_FACTORS")
	if folder == "" {
		b.Skip("run it through bench/run scan")
	}
	read := func(name string) dense.Matrix {
		raw, err := os.ReadFile(filepath.Join(folder, name))
		values := make([]float32, len(raw)/4)
		if _, decodeErr := binary.Decode(raw, binary.LittleEndian, values); err != nil || decodeErr != nil {
			b.Fatal(err, decodeErr)
		}
		return dense.FromFunc(len(values)/rank, rank, func(i, k int) float64 { return float64(values[i*rank+k]) })
	}
	users, items := read("users"), read("items")
	c := scan.Catalog{IDs: numerals(items.Rows), Interest: factor.FromVectors(items)}
	c.Index()
	var lists []byte
	for b.Loop() {
		lists = lists[:0]
		for u := range users.Rows {
			for _, s := range c.Top(scan.Taste{Interest: users.Row(u)}, scan.Query{N: 10}) {
				lists = binary.LittleEndian.AppendUint32(lists, uint32(s.Item))
			}
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N*users.Rows), "s/query")
	if err := os.WriteFile(filepath.Join(folder, "lists"), lists, 0o600); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkSizes times the costliest queries at two sizes of catalog. The time per item should hardly grow.
func BenchmarkSizes(b *testing.B) {
	for _, items := range []int{15_000, 150_000} {
		var list []Rating
		for n := range 2 * items {
			list = append(list, Rating{strconv.Itoa(n % 997), strconv.Itoa(n / 2), float32(1 + n*n%5)})
		}
		m, _ := train(b, list, Options{Implicit: true, Lambda: 2, MaxRounds: 2})
		all := make([]int32, items)
		for i, item := range rand.New(rand.NewPCG(1, 2)).Perm(items) {
			all[i] = int32(item)
		}
		ones := factor.Repeat(1, items)
		p := m.Profile(all[:50], ones)
		run := func(name string, query func()) {
			b.Run(fmt.Sprint(name, "/", items), func(b *testing.B) {
				for b.Loop() {
					query()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*items), "ns/item")
			})
		}
		run("deep list", func() { p.Top(Query{N: items * 2 / 3}) })
		run("deep similar", func() { m.Similar(0, items*2/3, nil) })
		run("profile of every item", func() { m.Profile(all, ones) })
	}
}
