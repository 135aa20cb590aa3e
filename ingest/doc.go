// Package ingest turns bytes into events: a [Parser] reads one message, and a
// [Reader] a whole file or upload. docs/events.md describes what they take.
//
// Input is read in two steps. The first depends on the format, and finds the
// text of each field: json.go and shape.go do so for JSON, and split.go and
// layout.go for delimited text. The second, in event.go, is the same for all
// formats: it checks that text and makes the event.
package ingest
