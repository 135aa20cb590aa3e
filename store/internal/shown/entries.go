package shown

import (
	"bytes"
	"encoding/binary"

	"fancl/store/internal/record"
)

// entries is showings in time order. Each is its time in 8 bytes, and then a text with its label and its items.
// Equal showings have equal bytes. The methods that read one read the first.
type entries []byte

const timeBytes = 8

func (e entries) time() int64 { return int64(binary.LittleEndian.Uint64(e)) }

// next returns all but the first.
func (e entries) next() entries {
	length, lengthBytes := binary.Uvarint(e[timeBytes:])
	return e[timeBytes+lengthBytes+int(length):]
}

// append leaves less room to grow than the built-in function does, as there is a row for each user.
func (e entries) append(added entries) entries {
	needed := len(e) + len(added)
	if needed > cap(e) {
		e = append(make(entries, 0, needed+len(e)/8), e...)
	}
	return append(e, added...)
}

// search returns the offset of one entry, or else the offset at which it belongs.
func (e entries) search(wanted entries) (at int, found bool) {
	rest := e
	for len(rest) > 0 && rest.time() <= wanted.time() && !bytes.HasPrefix(rest, wanted) {
		rest = rest.next()
	}
	return len(e) - len(rest), bytes.HasPrefix(rest, wanted)
}

// label is where a list was shown.
type label struct{ placement, variant string }

// labels numbers the first maxLabels labels from 1. An entry with any other has the number 0, and then both names.
type labels struct {
	list    []label
	numbers map[label]int
}

const maxLabels = 4096

func (l *labels) number(of label) int {
	if l.numbers[of] == 0 && len(l.list) < maxLabels {
		if l.numbers == nil {
			l.numbers = map[label]int{}
		}
		l.list = append(l.list, of)
		l.numbers[of] = len(l.list)
	}
	return l.numbers[of]
}

func (l *labels) encode(s record.Showing) entries {
	number := l.number(label{s.Placement, s.Variant})
	text := binary.AppendUvarint(make([]byte, 0, 64), uint64(number))
	if number == 0 {
		text = record.AppendText(record.AppendText(text, s.Placement), s.Variant)
	}
	text = record.AppendItems(text, s.Items)
	entry := make([]byte, 0, timeBytes+binary.MaxVarintLen16+len(text))
	return record.AppendText(binary.LittleEndian.AppendUint64(entry, uint64(s.Time)), text)
}

func (l *labels) decode(e entries) record.Showing {
	outer := record.NewReader(e[timeBytes:])
	in := record.NewReader(outer.Text())
	var where label
	number := in.Uvarint()
	if number == 0 {
		where = label{placement: string(in.Text()), variant: string(in.Text())}
	} else {
		where = l.list[number-1]
	}
	return record.Showing{Time: e.time(), Placement: where.placement, Variant: where.variant, Items: in.Items()}
}
