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

// table is a file's events in memory, by user, in the order of the file.
type table struct {
	users, items idList
	index        [][]int32   // -1 in a user's deletion
	values       [][]float32 // NaN in a deletion
	times        [][]int64   // as far as there are any
	count        int
}

// time gives an event with no timestamp the latest, as a daemon stamps it on arrival.
func (t *table) time(user, e int) int64 {
	if e < len(t.times[user]) {
		return t.times[user][e]
	}
	return math.MaxInt64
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

func (t *table) add(e *store.Event) {
	u, item, value := int(t.users.number(e.User)), int32(-1), float32(math.NaN())
	if u == len(t.index) {
		t.index, t.values, t.times = append(t.index, make([]int32, 0, 16)), append(t.values, make([]float32, 0, 16)), append(t.times, nil)
	}
	if e.Op != store.OpDeleteUser {
		item = t.items.number(e.Item)
	}
	if e.Op == store.OpRate {
		value = e.Rating
	}
	if e.Time != ingest.NoTime {
		for len(t.times[u]) < len(t.index[u]) {
			t.times[u] = append(t.times[u], math.MaxInt64)
		}
		t.times[u] = append(t.times[u], e.Time)
	}
	t.index[u], t.values[u], t.count = append(t.index[u], item), append(t.values[u], value), t.count+1
}

func readTable(ctx context.Context, a *app, path string, options ingest.Options, report *api.Upload) (*table, error) {
	const cachedRows = 2048
	t := &table{users: idList{numbers: map[string]int32{}}, items: idList{numbers: map[string]int32{}}}
	return t, a.readFile(ctx, path, options, cachedRows, report, func(rows *ingest.Rows) error {
		for i := range rows.Events {
			if rows.Events[i].Op != store.OpItem {
				t.add(&rows.Events[i])
			}
		}
		report.Accepted += len(rows.Events)
		return nil
	})
}

// ratings resolves the events as the store would: the latest wins. It uses up t.
func (t *table) ratings() model.Ratings {
	winners := make([]int, len(t.items.ids)+1) // by item plus 1: the place of its latest event, plus 1
	for u, index := range t.index {
		for e, item := range index {
			if w := winners[item+1]; w == 0 || t.time(u, e) >= t.time(u, w-1) {
				winners[item+1] = e + 1
			}
		}
		kept, erased, values := 0, winners[0]-1, t.values[u]
		for e, item := range index {
			if winners[item+1] != e+1 {
				continue
			}
			winners[item+1] = 0
			if !math.IsNaN(float64(values[e])) && (erased < 0 || cmp.Or(cmp.Compare(t.time(u, e), t.time(u, erased)), e-erased) > 0) {
				index[kept], values[kept], kept = item, values[e], kept+1
			}
		}
		t.index[u], t.values[u] = index[:kept], values[:kept]
	}
	return model.Ratings{Users: t.users.ids, Items: t.items.ids, Index: t.index, Values: t.values}
}

// list returns each user's ratings in the order of time, then of the file.
func (t *table) list() []model.Rating {
	list := make([]model.Rating, 0, t.count)
	var order []int
	for u, index := range t.index {
		order = order[:0]
		for e := range index {
			order = append(order, e)
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(t.time(u, a), t.time(u, b)) })
		for _, e := range order {
			if value := t.values[u][e]; !math.IsNaN(float64(value)) {
				list = append(list, model.Rating{User: t.users.ids[u], Item: t.items.ids[index[e]], Value: value})
			}
		}
	}
	return list
}

func readSplit(ctx context.Context, a *app, f evalFlags) (train model.Ratings, test *table, err error) {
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
	group.Go(func() (err error) {
		if test, err = readTable(ctx, a, f.test, options, &reports[1]); err == nil && test.count == 0 {
			err = errors.New(f.test + " holds no rating to score")
		}
		return err
	})
	err = group.Wait()
	a.printReport(a.stderr, f.train, reports[0])
	a.printReport(a.stderr, f.test, reports[1])
	return train, test, err
}
