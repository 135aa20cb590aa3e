package collective

import (
	"slices"
	"unsafe"
)

// Number is what can be summed. Numbers travel in the machine's own byte order.
type Number interface {
	~int | ~int32 | ~int64 | ~float32 | ~float64
}

// Total returns the sum of every worker's value.
func Total[T Number](g *Group, value T) T {
	if g.Workers() == 1 {
		return value
	}
	values := []T{value}
	Sum(g, values)
	return values[0]
}

// Sum replaces each of the values by its sum over the workers. All get the same bits.
//
// Each worker adds up one share of the values, and sends that to the others. So
// it sends under twice their size, however many workers there are.
func Sum[T Number](g *Group, values []T) {
	const mostAtOnce = 1 << 20 // bounds the link's buffers
	if g.Workers() == 1 {
		return
	}
	for from := 0; from < len(values); from += mostAtOnce {
		sumShares(g, values[from:min(len(values), from+mostAtOnce)])
	}
}

func sumShares[T Number](g *Group, values []T) {
	share := func(w int) []T { return values[len(values)*w/g.workers : len(values)*(w+1)/g.workers] }
	own := share(g.worker)
	out := make([][]byte, g.workers)
	for w := range out {
		out[w] = bytesOf(share(w))
	}
	for w, message := range g.exchange(out) {
		if g.expects(w, message, bytesOf(own)) {
			add(own, message)
		}
	}

	for w := range out {
		out[w] = bytesOf(own)
	}
	for w, message := range g.exchange(out) {
		room := bytesOf(share(w))
		if g.expects(w, message, room) {
			copy(room, message)
		}
	}
}

// expects reports whether a message is another worker's, and fails the group unless it then fits its room.
func (g *Group) expects(worker int, message, room []byte) bool {
	if worker == g.worker {
		return false
	}
	if len(message) != len(room) {
		g.fail(outOfStep(worker))
		return false
	}
	return true
}

// add adds a message's numbers to the sums. It copies a few at a time, as a message may not be aligned.
func add[T Number](sums []T, message []byte) {
	var buffer [1024]T
	for part := range slices.Chunk(sums, len(buffer)) {
		values := buffer[:len(part)]
		message = message[copy(bytesOf(values), message):]
		for i, value := range values {
			part[i] += value
		}
	}
}

func bytesOf[T Number](values []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(element)))
}
