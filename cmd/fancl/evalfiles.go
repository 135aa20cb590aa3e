package main

import (
	"context"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/store"
)

// evalFile is a file that eval reads, and what it found there.
type evalFile struct {
	path    string
	report  api.Upload
	leftOut int // merges of users and deletions of items
}

// read calls add with each rating, and each deletion of a rating or a user.
// An event's ids are valid only during that call.
func (f *evalFile) read(ctx context.Context, a *app, options ingest.Options, add func(*store.Event)) error {
	const runRows = 2048 // few enough to stay in the CPU's cache
	return a.readFile(ctx, f.path, options, runRows, &f.report, func(rows *ingest.Rows) error {
		for i := range rows.Events {
			switch event := &rows.Events[i]; event.Op {
			case store.OpRate, store.OpDelete, store.OpDeleteUser:
				add(event)
			case store.OpMerge, store.OpDeleteItem:
				f.leftOut++
			}
		}
		f.report.Accepted += len(rows.Events)
		return nil
	})
}

// printReport says on standard error how the file was read.
func (f *evalFile) printReport(a *app) {
	a.printReport(a.stderr, f.path, f.report)
	if f.leftOut > 0 {
		a.warnOfScore("%d merges of users and deletions of items in %s are left out.", f.leftOut, f.path)
	}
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
