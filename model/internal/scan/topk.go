package scan

// Scored is an item in a list.
type Scored struct {
	Item   int32
	Score  float32
	Rating float32 // predicted; zero with implicit feedback and in lists of similar items
}

// TopK keeps the best k of the items offered to it: by score, then predicted
// rating, then id. Offering n items and sorting the result costs O(n log k).
type TopK struct {
	heap []Scored // a binary heap with the worst item at the root
	k    int
	ids  []string
}

// NewTopK returns an empty TopK, and allocates room for k items. ids are by item
// number; if they are nil, the lower number wins a tie.
func NewTopK(k int, ids []string) TopK {
	k = max(k, 0)
	return TopK{heap: make([]Scored, 0, k), k: k, ids: ids}
}

// Reset empties t, and reuses the storage of the list that Sorted returned.
func (t *TopK) Reset() { t.heap = t.heap[:0] }

// Full reports whether k items are held, so that another must beat Worst to enter.
func (t *TopK) Full() bool { return len(t.heap) == t.k }

// Worst returns the last of the items held, of which there must be one.
func (t *TopK) Worst() Scored { return t.heap[0] }

// Offer adds s if it is among the best k so far.
func (t *TopK) Offer(s Scored) {
	switch {
	case !t.Full():
		t.heap = append(t.heap, s)
		t.siftUp(s)
	case t.k > 0 && t.better(s, t.heap[0]):
		t.siftDown(t.heap, s)
	}
}

// Sorted returns the items, best first. Only Reset may be called afterwards.
func (t *TopK) Sorted() []Scored {
	for end := len(t.heap) - 1; end > 0; end-- {
		last := t.heap[end]
		t.heap[end] = t.heap[0]
		t.siftDown(t.heap[:end], last)
	}
	return t.heap
}

func (t *TopK) better(a, b Scored) bool {
	switch {
	case a.Score != b.Score:
		return a.Score > b.Score
	case a.Rating != b.Rating:
		return a.Rating > b.Rating
	case t.ids != nil:
		return t.ids[a.Item] < t.ids[b.Item]
	}
	return a.Item < b.Item
}

// siftUp moves s from the end of the heap to its place.
func (t *TopK) siftUp(s Scored) {
	at := len(t.heap) - 1
	for at > 0 {
		parent := (at - 1) / 2
		if !t.better(t.heap[parent], s) {
			break
		}
		t.heap[at] = t.heap[parent]
		at = parent
	}
	t.heap[at] = s
}

// siftDown replaces the root of heap by s, and moves that to its place.
func (t *TopK) siftDown(heap []Scored, s Scored) {
	at := 0
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && t.better(heap[child], heap[child+1]) {
			child++
		}
		if !t.better(s, heap[child]) {
			break
		}
		heap[at] = heap[child]
		at = child
	}
	heap[at] = s
}
