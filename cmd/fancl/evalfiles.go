package main

import (
	"context"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/store"
)

// readEvents passes add a file's ratings and deletions. Their ids last only for the call.
func readEvents(
	ctx context.Context, a *app, path string, options ingest.Options, report *api.Upload, add func(*store.Event),
) error {
	const runRows = 2048 // few enough to stay in the CPU's cache
	return a.readFile(ctx, path, options, runRows, report, func(rows *ingest.Rows) error {
		for i := range rows.Events {
			if op := rows.Events[i].Op; op == store.OpRate || op == store.OpDelete || op == store.OpDeleteUser {
				add(&rows.Events[i])
			}
		}
		report.Accepted += len(rows.Events)
		return nil
	})
}

// idList numbers ids in the order in which they first come.
type idList struct {
	ids     []string
	numbers map[string]int32
	guesses [1 << 14]int32 // the last number with each cheap hash, which spares most lookups in the map
}

func newIDList() *idList { return &idList{numbers: map[string]int32{}} }

func (l *idList) number(id []byte) int32 {
	var hash uint
	for _, b := range id {
		hash = 11*hash + uint(b)
	}
	guess := &l.guesses[hash%uint(len(l.guesses))]
	if int(*guess) < len(l.ids) && l.ids[*guess] == string(id) {
		return *guess
	}
	number, known := l.numbers[string(id)]
	if !known {
		number = int32(len(l.ids))
		l.ids = append(l.ids, string(id))
		l.numbers[l.ids[number]] = number
	}
	*guess = number
	return number
}

// intern returns the list's one copy of an id.
func (l *idList) intern(id []byte) string {
	number := l.number(id)
	return l.ids[number]
}
