package ingest

import "fancl/internal/document"

// tableColumn is a member that matters, with its values in the next rows.
type tableColumn struct {
	slot   *memberSlot
	values []document.Value
}

// readAhead takes the next rows of a table straight from its columns, for as long as they
// have the shape of the last one. It leaves any other row, and every fault, to parseRecord.
func (r *Reader) readAhead(rows *Rows, most int, fallback int64) error {
	p := r.parser
	s := p.lastShape
	table, isTable := r.records.(document.Table)
	if !isTable || s == nil {
		return nil
	}
	count := r.lookAhead(table, s, most-len(rows.Events)-len(rows.Rejected))
	taken := 0
	for taken < count && r.takeRow(s, taken) && p.addEvent(&rows.Batch, &s.record, r.fallbackOfRow(fallback)) == nil {
		taken++
		r.rows++
		for len(rows.Lines) < len(rows.Events) {
			rows.Lines = append(rows.Lines, r.rows)
		}
	}
	return table.Skip(taken)
}

// lookAhead sets r.columns, and returns for how many rows, up to most, they all have values.
func (r *Reader) lookAhead(table document.Table, s *recordShape, most int) int {
	r.columns = r.columns[:0]
	for place := range r.ownMembers { // those of a partition follow, and keep their values
		if slot := &s.members[place]; !slot.unread {
			values := table.Ahead(place)
			r.columns = append(r.columns, tableColumn{slot: slot, values: values})
			most = min(most, len(values))
		}
	}
	if len(r.columns) == 0 {
		return 0
	}
	return most
}

func (r *Reader) takeRow(s *recordShape, row int) bool {
	for i := range r.columns {
		column := &r.columns[i]
		if !s.take(column.slot, column.values[row], &r.parser.times) {
			return false
		}
	}
	return s.holdsUsualValues()
}
