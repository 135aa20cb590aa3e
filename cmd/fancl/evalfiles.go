package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/model"
	"fancl/store"
)

// table is a file's events in memory, with their ids numbered.
type table struct {
	users, items idList
	runs         [][]tableRow
	counts       []int // by user
}

// tableRow is a rating, or with NaN a deletion, which with item -1 is of the user.
type tableRow struct {
	user, item int32
	value      float32
	time       int64
}

type idList struct {
	ids     []string
	numbers map[string]int32
	recent  [1 << 14]int32 // guesses, by a cheap hash, that spare most lookups in the map
}

func (l *idList) number(id []byte) int32 {
	hash := 0
	for _, b := range id {
		hash = 11*hash + int(b)
	}
	guess := &l.recent[hash&(len(l.recent)-1)]
	if int(*guess) < len(l.ids) && l.ids[*guess] == string(id) {
		return *guess
	}
	number, known := l.numbers[string(id)]
	if !known {
		number, l.ids = int32(len(l.ids)), append(l.ids, string(id))
		l.numbers[l.ids[number]] = number
	}
	*guess = number
	return number
}

func readTable(ctx context.Context, a *app, path string, options ingest.Options, report *api.Upload) (*table, error) {
	t := &table{users: idList{numbers: map[string]int32{}}, items: idList{numbers: map[string]int32{}}}
	return t, a.readFile(ctx, path, options, report, func(rows *ingest.Rows) error {
		run := make([]tableRow, 0, len(rows.Events))
		for i := range rows.Events {
			e := &rows.Events[i]
			if e.Op == store.OpItem {
				continue
			}
			row := tableRow{t.users.number(e.User), -1, e.Rating, e.Time}
			if e.Op != store.OpDeleteUser {
				row.item = t.items.number(e.Item)
			}
			if e.Op != store.OpRate {
				row.value = float32(math.NaN())
			}
			if e.Time == ingest.NoTime {
				row.time = math.MaxInt64 // a daemon would stamp it on arrival
			}
			if int(row.user) == len(t.counts) {
				t.counts = append(t.counts, 0)
			}
			t.counts[row.user]++
			run = append(run, row)
		}
		t.runs, report.Accepted = append(t.runs, run), report.Accepted+len(rows.Events)
		return nil
	})
}

// ratings resolves the events as the store would: the latest wins.
func (t *table) ratings() model.Ratings {
	r := model.Ratings{Users: t.users.ids, Items: t.items.ids, Index: make([][]int32, len(t.counts)), Values: make([][]float32, len(t.counts))}
	times := make([][]int64, len(t.counts))
	for u, count := range t.counts {
		r.Index[u], r.Values[u], times[u] = make([]int32, 0, count), make([]float32, 0, count), make([]int64, 0, count)
	}
	for _, run := range t.runs {
		for _, row := range run {
			u := row.user
			r.Index[u], r.Values[u], times[u] = append(r.Index[u], row.item), append(r.Values[u], row.value), append(times[u], row.time)
		}
	}
	t.runs = nil
	winners := make([]int, len(r.Items)+1) // by item plus 1: the place of its latest event, plus 1
	for u, index := range r.Index {
		for e, item := range index {
			if w := winners[item+1]; w == 0 || times[u][e] >= times[u][w-1] {
				winners[item+1] = e + 1
			}
		}
		kept, erased, values := 0, winners[0]-1, r.Values[u]
		for e, item := range index {
			if winners[item+1] != e+1 {
				continue
			}
			winners[item+1] = 0
			if !math.IsNaN(float64(values[e])) && (erased < 0 || cmp.Or(cmp.Compare(times[u][e], times[u][erased]), e-erased) > 0) {
				index[kept], values[kept], kept = item, values[e], kept+1
			}
		}
		r.Index[u], r.Values[u] = index[:kept], values[:kept]
	}
	return r
}

// list returns the ratings in the order of time, then of the file.
func (t *table) list(byTime bool) []model.Rating {
	rows := slices.Concat(t.runs...)
	if byTime {
		slices.SortStableFunc(rows, func(a, b tableRow) int { return cmp.Compare(a.time, b.time) })
	}
	list := make([]model.Rating, 0, len(rows))
	for _, row := range rows {
		if !math.IsNaN(float64(row.value)) {
			list = append(list, model.Rating{User: t.users.ids[row.user], Item: t.items.ids[row.item], Value: row.value})
		}
	}
	return list
}

func readSplit(ctx context.Context, a *app, f evalFlags) (train model.Ratings, test []model.Rating, err error) {
	options, err := f.options(a.config)
	if err != nil {
		return train, nil, err
	}
	var reports [2]api.Upload
	var group errgroup.Group
	if isTerminal(a.stderr) {
		group.SetLimit(1) // one progress bar at a time
	}
	group.Go(func() error {
		t, err := readTable(ctx, a, f.train, options, &reports[0])
		train = t.ratings()
		return err
	})
	group.Go(func() error {
		t, err := readTable(ctx, a, f.test, options, &reports[1])
		if test = t.list(f.replay); err == nil && len(test) == 0 {
			err = errors.New(f.test + " holds no rating to score")
		}
		return err
	})
	err = group.Wait()
	a.printReport(a.stderr, f.train, reports[0])
	a.printReport(a.stderr, f.test, reports[1])
	return train, test, err
}
