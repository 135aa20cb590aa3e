package rows

import (
	"encoding/binary"
	"math"

	"fancl/internal/history"
	"fancl/store/internal/packed"
)

// packing is how one row's events are laid out. Each takes the same few bytes:
// the item, the value, and the time as a signed count of units from the row's base.
// An offset from the base may wrap around, and wraps back when it is read.
type packing struct {
	itemBytes  uint8 // 2 to 4
	valueBytes uint8 // 1 for a count of halves, or 4 for a float32
	timeBytes  uint8 // 0 if every time is the base, or 4 to 8
	unit       uint8 // an index of timeUnits
}

// timeUnits is in nanoseconds, from coarse to fine.
var timeUnits = [...]int64{1e9, 1e6, 1e3, 1}

// narrowest is the packing with which a new row starts.
var narrowest = packing{itemBytes: 2, valueBytes: 1}

// stride returns the length of one event's entry.
func (p packing) stride() int { return int(p.itemBytes + p.valueBytes + p.timeBytes) }

// ticks returns an offset in the packing's unit, and whether that is exact. Division by a constant is much faster
// than division by timeUnits[p.unit].
func (p packing) ticks(offset int64) (ticks int64, exact bool) {
	switch p.unit {
	case 0:
		return offset / 1e9, offset%1e9 == 0
	case 1:
		return offset / 1e6, offset%1e6 == 0
	case 2:
		return offset / 1e3, offset%1e3 == 0
	}
	return offset, true
}

// signExtended reads the low bytes of a word as a signed number.
func signExtended(word uint64, bytes uint8) int64 {
	unused := 64 - 8*bytes
	return int64(word<<unused) >> unused
}

// widened returns a packing that holds an event as well as all that p holds. Packings never get narrower,
// so a row is packed anew only a few times.
func (p packing) widened(event history.Event, base int64) packing {
	for uint64(event.Item)>>(8*p.itemBytes) != 0 {
		p.itemBytes++
	}
	_, exact := packed.Halves(event.Value)
	if !exact {
		p.valueBytes = 4
	}
	for {
		ticks, exact := p.ticks(event.Time - base)
		switch {
		case !exact && p.timeBytes == 0:
			p.unit++
		case !exact:
			p.unit++
			p.timeBytes = min(p.timeBytes+2, 8) // for a thousand times as many ticks
		case signExtended(uint64(ticks), p.timeBytes) != ticks:
			p.timeBytes = max(p.timeBytes+1, 4) // fewer would soon be outgrown
		default:
			return p
		}
	}
}

// pack writes an event at the start of entry, and may overwrite the rest of it.
// If the event does not fit, it reports false and writes nothing.
func (p packing) pack(entry []byte, event history.Event, base int64) bool {
	itemBits := 8 * p.itemBytes % 64
	ticks, exact := p.ticks(event.Time - base)
	if !exact || signExtended(uint64(ticks), p.timeBytes) != ticks || uint64(event.Item)>>itemBits != 0 {
		return false
	}
	value := uint64(math.Float32bits(event.Value))
	if p.valueBytes == 1 {
		halves, exact := packed.Halves(event.Value)
		if !exact {
			return false
		}
		value = uint64(halves)
	}
	timeAt := int(p.itemBytes + p.valueBytes)
	if len(entry) >= timeAt+8 { // two whole words are quicker to write, and the bytes after the entry are free
		binary.LittleEndian.PutUint64(entry, uint64(event.Item)|value<<itemBits)
		binary.LittleEndian.PutUint64(entry[timeAt:], uint64(ticks))
		return true
	}
	packed.PutUint(entry[:timeAt], uint64(event.Item)|value<<itemBits)
	packed.PutUint(entry[timeAt:][:p.timeBytes], uint64(ticks))
	return true
}

// packAll writes events from the start of entries for as long as they fit, and returns how many.
func (p packing) packAll(entries []byte, events []history.Event, base int64) (packed int) {
	stride := p.stride()
	if p.valueBytes == 1 && p.timeBytes > 0 {
		packed = p.packHalves(entries, events, base)
	}
	for packed < len(events) && p.pack(entries[packed*stride:], events[packed], base) {
		packed++
	}
	return packed
}

// packHalves is the fast path for values in halves, with times, where there is room to write whole words.
func (p packing) packHalves(entries []byte, events []history.Event, base int64) int {
	const room = 16
	stride, timeAt := p.stride(), (p.itemBytes+1)%8
	itemLimit, tickLimit := uint64(1)<<(8*p.itemBytes), uint64(1)<<(8*p.timeBytes-1)
	for i := range events {
		event := &events[i]
		ticks, exactTime := p.ticks(event.Time - base)
		halves, exactValue := packed.Halves(event.Value)
		fits := uint64(event.Item) < itemLimit && (uint64(ticks)+tickLimit)/2 < tickLimit
		if !exactTime || !exactValue || !fits || len(entries) < room {
			return i
		}
		entry := (*[room]byte)(entries)
		binary.LittleEndian.PutUint64(entry[:], uint64(event.Item)+uint64(halves)*itemLimit)
		binary.LittleEndian.PutUint64(entry[timeAt:], uint64(ticks))
		entries = entries[stride:]
	}
	return len(events)
}

func (p packing) unpack(entry []byte, base int64) history.Event {
	return history.Event{Item: p.item(entry), Value: p.value(entry), Time: p.time(entry, base)}
}

func (p packing) item(entry []byte) int32 { return int32(packed.Uint(entry[:p.itemBytes])) }

func (p packing) value(entry []byte) float32 {
	if p.valueBytes == 1 {
		return float32(entry[p.itemBytes]) / 2
	}
	return math.Float32frombits(binary.LittleEndian.Uint32(entry[p.itemBytes:]))
}

func (p packing) time(entry []byte, base int64) int64 {
	ticks := packed.Uint(entry[p.itemBytes+p.valueBytes:][:p.timeBytes])
	return base + signExtended(ticks, p.timeBytes)*timeUnits[p.unit]
}

// search returns an item's position among entries, or NotFound.
func (p packing) search(entries []byte, item int32) int {
	stride, low := p.stride(), uint16(item)
	for at := 0; at < len(entries)-1; at += stride {
		if binary.LittleEndian.Uint16(entries[at:at+2:at+2]) == low && p.item(entries[at:]) == item {
			return at / stride
		}
	}
	return NotFound
}
