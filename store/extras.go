package store

import "iter"

// rowExtras is what only some users need.
type rowExtras struct {
	tombstone *tombstone // nil if the user has no deletions
	index     *rowIndex  // nil unless the row is long
	history   history
}

// extras returns nil for most users.
func (r row) extras() *rowExtras {
	if r.segment.extras == nil {
		return nil
	}
	return r.segment.extras[r.slot]
}

func (r row) setExtras(extras *rowExtras) {
	if r.segment.extras == nil {
		r.segment.extras = new([segmentUsers]*rowExtras)
	}
	r.segment.extras[r.slot] = extras
}

func (r row) ensureExtras() *rowExtras {
	if r.extras() == nil {
		r.setExtras(&rowExtras{})
	}
	return r.extras()
}

// isPlain reports whether a new pair needs nothing but its entry.
func (r row) isPlain() bool {
	extras := r.extras()
	return extras == nil || extras.tombstone == nil && extras.index == nil
}

// allExtras yields the users who have extras, in order.
func (t *rowTable) allExtras() iter.Seq2[int32, *rowExtras] {
	return func(yield func(int32, *rowExtras) bool) {
		for at, s := range t.segments {
			if s.extras == nil {
				continue
			}
			for slot, extras := range s.extras {
				if extras != nil && !yield(int32(at*segmentUsers+slot), extras) {
					return
				}
			}
		}
	}
}
