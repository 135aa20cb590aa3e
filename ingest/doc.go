// Package ingest turns bytes into events: a [Parser] reads one message, and a
// [Reader] a whole file or upload. docs/events.md describes what they take.
//
// Input is read in three steps:
//
//  1. Decoding. JSON and the binary formats become a tree (package document),
//     from which envelope.go takes a change feed's row. Delimited text becomes
//     cells (split.go), in a layout that sniff.go has found.
//  2. Choosing. selection.go says which member or column holds each field, by
//     the names in names.go and the paths in path.go. The outcome is a record:
//     the text of each field. shape.go skips both steps for the usual JSON.
//  3. Checking, which is the same for all formats. action.go says what the
//     record does, and event.go makes its event.
package ingest
