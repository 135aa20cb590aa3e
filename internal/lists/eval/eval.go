// Package eval measures fancl on a user's own events, for the command fancl eval.
//
// [Stream] replays one file in time order, and [Split] fits a model to one file and scores it on another. Both warn of
// what may make a score mislead. The caller reads the files and prints the results. The only thing that this package
// writes is a temporary store.
package eval

import "fancl/store"

// Warn is told, as with fmt.Printf, why a score may mislead.
type Warn func(format string, args ...any)

// file is what a [Log] and a [Table] know of their source.
type file struct {
	path    string
	leftOut int // merges of users and deletions of items
}

// each calls add with each rating, and each deletion of a rating or a user. It counts the other events.
func (f *file) each(events []store.Event, add func(*store.Event)) {
	for i := range events {
		event := &events[i]
		switch event.Op {
		case store.OpRate, store.OpDelete, store.OpDeleteUser:
			add(event)
		case store.OpMerge, store.OpDeleteItem:
			f.leftOut++
		case store.OpItem, store.OpShown: // descriptions and showings play no part in a score
		}
	}
}

func (f *file) warnOfLeftOut(warn Warn) {
	if f.leftOut > 0 {
		warn("%d merges of users and deletions of items in %s are left out.", f.leftOut, f.path)
	}
}
