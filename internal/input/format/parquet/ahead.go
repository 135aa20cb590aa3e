package parquet

import (
	"slices"

	"fancl/internal/input/document"
)

// Ahead returns the values of a flat field in the rows that its column has at hand.
func (r *Reader) Ahead(place int) []document.Value {
	field := r.root.children[place]
	if field.shape != leaf || field.repeated || len(field.columns[0].values) == 0 {
		return nil
	}
	c := field.columns[0]
	if len(c.ahead) == 0 && c.convert() != nil {
		return nil // Next meets the fault again, and reports it
	}
	values := c.ahead[c.filled-len(c.values):]
	return values[:min(int64(len(values)), r.left)]
}

// convert sets c.ahead from the whole buffer.
func (c *column) convert() (err error) {
	defer catch(&err)
	c.holder.Reset()
	for i := range c.filled {
		if v := &c.buffer[i]; v.IsNull() {
			c.holder.AddNull("")
		} else {
			c.add(&c.holder, "", v)
		}
	}
	c.ahead = slices.AppendSeq(c.ahead, c.holder.Root().All())
	return nil
}

// Skip moves past rows of the current group.
func (r *Reader) Skip(rows int) (err error) {
	defer catch(&err)
	r.left -= int64(rows)
	for _, field := range r.root.children {
		for _, c := range field.columns {
			c.skip(rows)
		}
	}
	return nil
}

func (c *column) skip(rows int) {
	for c.repeats && rows > 0 {
		c.take()
		if !c.fill() || c.peek().RepetitionLevel() == 0 {
			rows--
		}
	}
	for rows > 0 {
		c.peek()
		count := min(rows, len(c.values))
		c.values = c.values[count:]
		rows -= count
	}
}
