package ingest

import "fancl/internal/input/document"

// tableCursor reads ahead in the columns of a table.
type tableCursor struct {
	source  document.Table
	width   int // how many members its rows have; those of a partition follow them
	columns []tableColumn
}

// tableColumn is a member that matters, with its values in the next rows.
type tableColumn struct {
	slot   *memberSlot
	values []document.Value
}

// newTableCursor returns nil unless the source of a first row is a table.
func newTableCursor(source document.Source, firstRow document.Value) *tableCursor {
	table, ok := source.(document.Table)
	if !ok {
		return nil
	}
	t := &tableCursor{source: table}
	for range firstRow.All() {
		t.width++
	}
	return t
}

// readAhead takes the next rows of a table straight from its columns, for as long as they
// have the shape of the last one. It leaves any other row, and every fault, to parseRecord.
func (r *Reader) readAhead(rows *Rows, most int, fallback int64) error {
	p := r.parser
	s := p.lastShape
	if r.table == nil || s == nil {
		return nil
	}
	count := r.table.lookAhead(s, most-len(rows.Events)-len(rows.Rejected))
	taken := 0
	for taken < count && r.table.takeRow(s, taken, &p.times) {
		if p.addEvent(&rows.Batch, &s.record, r.fallbackOfRow(fallback)) != nil {
			break
		}
		taken++
		r.rows++
		for len(rows.Lines) < len(rows.Events) {
			rows.Lines = append(rows.Lines, r.rows)
		}
	}
	return r.table.source.Skip(taken)
}

// lookAhead sets t.columns, and returns for how many rows, up to most, they all have values.
func (t *tableCursor) lookAhead(s *recordShape, most int) int {
	t.columns = t.columns[:0]
	for place := range t.width {
		if slot := &s.members[place]; !slot.unread {
			values := t.source.Ahead(place)
			t.columns = append(t.columns, tableColumn{slot: slot, values: values})
			most = min(most, len(values))
		}
	}
	if len(t.columns) == 0 {
		return 0
	}
	return most
}

// takeRow puts a row in the shape's record, and reports whether it has that shape.
func (t *tableCursor) takeRow(s *recordShape, row int, times *timeParser) bool {
	for i := range t.columns {
		column := &t.columns[i]
		if !s.take(column.slot, column.values[row], times) {
			return false
		}
	}
	return s.holdsUsualValues()
}
