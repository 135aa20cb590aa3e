// Package ingest turns bytes into events: a [Parser] reads one message, and a
// [Reader] a whole file or upload. docs/events.md and docs/formats.md describe what they take.
//
// This package only decides which kind of input it has. The packages under
// ingest/internal read it in three steps, and none of them touches the store's data:
//
//  1. Decoding. Package stream unpacks a file into UTF-8. JSON and the binary
//     formats become a document, from which package feed takes a change feed's row.
//  2. Choosing. Packages object and delimited find the member or the column of each
//     field, by the names in package field. The outcome is a record: the text of each field.
//  3. Checking, which is the same for all formats. Package event makes the event
//     of a record, with the numbers and times that package scalar reads.
//
// Package shape is the one fast path. It skips the first two steps for a message
// that is written like an earlier one.
package ingest
