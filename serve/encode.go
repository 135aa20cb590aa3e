package serve

import (
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"

	"fancl/internal/lists/catalog"
	"fancl/internal/lists/placement"
	"fancl/internal/lists/recommend"
)

// encoder builds the JSON of lists and predictions in a pooled buffer. With
// encoding/json, encoding a top-10 costs more than finding it.
//
// Each method first writes the literal that comes before its value.
type encoder struct {
	call *call
	buf  []byte
	sent bool  // a part has gone out already
	err  error // the first failure to send
}

var encoders = sync.Pool{New: func() any { return &encoder{buf: make([]byte, 0, 4096)} }}

// encode starts an answer of status 200, which finish ends.
func (c *call) encode() *encoder {
	e := encoders.Get().(*encoder)
	*e = encoder{call: c, buf: e.buf[:0]}
	return e
}

// flushIfFull keeps a long answer from piling up in memory.
func (e *encoder) flushIfFull() {
	if len(e.buf) >= paceBytes {
		e.flush()
	}
}

func (e *encoder) flush() {
	if e.err == nil {
		e.call.Header()["Content-Type"] = jsonType
		_, e.err = e.call.Write(e.buf)
	}
	e.buf = e.buf[:0]
	e.sent = true
}

// finish writes the last literal, sends what is left and gives the encoder back to the pool.
func (e *encoder) finish(literal string) error {
	e.raw(literal)
	e.raw("\n")
	if e.sent {
		e.flush()
	} else {
		e.err = e.call.send(http.StatusOK, e.buf)
	}
	err := e.err
	e.call = nil
	encoders.Put(e)
	return err
}

func (e *encoder) raw(literal string) { e.buf = append(e.buf, literal...) }

// separate writes the comma before every element of an array but its first.
func (e *encoder) separate(index int) {
	if index > 0 {
		e.buf = append(e.buf, ',')
		e.flushIfFull()
	}
}

func (e *encoder) whole(before string, value uint64) {
	e.raw(before)
	e.buf = strconv.AppendUint(e.buf, value, 10)
}

// number writes the shortest digits that give the value back, in the notation that encoding/json picks.
func (e *encoder) number(before string, value float32) {
	e.raw(before)
	format := byte('f')
	size := math.Abs(float64(value))
	switch {
	case math.IsNaN(size) || math.IsInf(size, 0):
		e.raw("null") // JSON has no such numbers
		return
	case size != 0 && (size < 1e-6 || size >= 1e21):
		format = 'e'
	}
	e.buf = strconv.AppendFloat(e.buf, float64(value), format, -1, 32)
}

func (e *encoder) time(before string, nanos int64) {
	e.text(before, time.Unix(0, nanos).UTC().Format(time.RFC3339Nano))
}

func (e *encoder) boolean(before string, value bool) {
	e.raw(before)
	e.buf = strconv.AppendBool(e.buf, value)
}

func (e *encoder) text(before, value string) {
	e.raw(before)
	for _, r := range value {
		if needsEscape(r) {
			quoted, _ := json.Marshal(value) // a string cannot fail
			e.buf = append(e.buf, quoted...)
			return
		}
	}
	e.buf = append(e.buf, '"')
	e.buf = append(e.buf, value...)
	e.buf = append(e.buf, '"')
}

// needsEscape holds for what JSON requires, for a byte that is not UTF-8, and for <, > and & so that the text is never markup.
func needsEscape(r rune) bool {
	return r < ' ' || r == '"' || r == '\\' || r == utf8.RuneError || r == '<' || r == '>' || r == '&'
}

// storedItem is item for one that the store knows by its number. ids is the store's list of them.
func (e *encoder) storedItem(ids []string, number int32) {
	e.item(catalog.NewItem(ids[number], e.call.backend.Store.Description(number)))
}

// item opens an object with an item's id and whatever description it has.
func (e *encoder) item(item catalog.Item) {
	e.text(`{"item":`, item.ID)
	if item.Title != "" {
		e.text(`,"title":`, item.Title)
	}
	if len(item.Categories) > 0 {
		e.texts(`,"categories":`, item.Categories)
	}
}

func (e *encoder) texts(before string, values []string) {
	e.raw(before)
	e.raw("[")
	for i, value := range values {
		e.separate(i)
		e.text("", value)
	}
	e.raw("]")
}

// variant adds the placement and the variant to an open object, if the request named a placement.
func (e *encoder) variant(choice *placement.Choice) {
	if choice.Placement != "" {
		e.text(`,"placement":`, choice.Placement)
		e.text(`,"variant":`, choice.Variant)
	}
}

// list adds a list's source, items and warnings to an open object.
func (e *encoder) list(list recommend.List) {
	e.text(`,"source":`, list.Source)
	e.raw(`,"items":[`)
	for i := range list.Items {
		entry := &list.Items[i]
		e.separate(i)
		e.item(entry.Item)
		e.number(`,"score":`, entry.Score)
		if list.Rated {
			e.number(`,"rating":`, entry.Rating)
		}
		e.raw("}")
	}
	e.raw("]")
	if len(list.Warnings) > 0 {
		e.texts(`,"warnings":`, list.Warnings)
	}
}

// unrankedField returns a list's field of unranked candidates, or nil if there are none.
func unrankedField(ids []string) []byte {
	if len(ids) == 0 {
		return nil
	}
	array, _ := json.Marshal(ids) // strings cannot fail
	return append([]byte(`,"unranked":`), array...)
}

// encoded writes JSON that is already encoded, and may be long.
func (e *encoder) encoded(data []byte) {
	for part := range slices.Chunk(data, paceBytes) {
		e.buf = append(e.buf, part...)
		e.flushIfFull()
	}
}
