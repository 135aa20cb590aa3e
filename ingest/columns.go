package ingest

import (
	"fmt"
	"slices"
	"strings"
)

// columnsFromHeader returns the field of each column, and how many names it knew.
// With an error, which says that two columns could be one field, it still returns both.
func columnsFromHeader(header []string, o Options) (columns []field, known int, err error) {
	columns = padColumns(nil, len(header))
	var ranks [fieldCount]int8
	for i, name := range header {
		name = plainColumnName(name)
		f, rank := fieldNamed([]byte(name))
		if o.Items && strings.EqualFold(name, "id") {
			f = itemField
			rank = 100
		}
		if f == noField || f.describesItem() && !o.Items {
			continue
		}
		known++
		if rival := slices.Index(columns, f); rival >= 0 {
			if rank == ranks[f] || f == ratingField && min(rank, ranks[f]) > 0 {
				err = fmt.Errorf("the columns %.64q and %.64q could both be the %s", header[rival], name, f)
				continue
			}
			if rank > ranks[f] {
				continue
			}
		}
		moveField(columns, f, i)
		ranks[f] = rank
	}
	return columns, known, err
}

// plainColumnName drops the apostrophe of fancl's exports, and the type that RecBole adds.
func plainColumnName(name string) string {
	name, _, _ = strings.Cut(strings.TrimPrefix(name, "'"), ":")
	return name
}

// moveField makes one column, and no other, hold a field.
func moveField(columns []field, f field, to int) {
	if from := slices.Index(columns, f); from >= 0 {
		columns[from] = noField
	}
	columns[to] = f
}

// padColumns adds unread columns up to a width.
func padColumns(columns []field, width int) []field {
	for len(columns) < width {
		columns = append(columns, noField)
	}
	return columns
}

// namesColumns reports whether Options.Columns holds pairs field=name, rather than a field for each place.
func (o *Options) namesColumns() bool { return strings.Contains(o.Columns, "=") }

// columnsFromOption applies Options.Columns, and reports whether header has all the names that it gives.
func columnsFromOption(header []string, o Options) (columns []field, found bool, err error) {
	if o.namesColumns() {
		columns, _, _ = columnsFromHeader(header, o)
	}
	for part := range strings.SplitSeq(o.Columns, ",") {
		name, title, isPair := strings.Cut(part, "=")
		f, _ := fieldNamed([]byte(name))
		name = strings.TrimSpace(name)
		skips := !isPair && slices.Contains([]string{"", "-", "_", "skip"}, name)
		switch {
		case f == noField && !skips:
			return nil, false, fmt.Errorf("--columns names %.64q, which is none of %s, and -", name, fieldNames())
		case isPair:
			at := slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(h, strings.TrimSpace(title)) })
			if at < 0 {
				return nil, false, nil
			}
			moveField(columns, f, at)
		case f != noField && slices.Contains(columns, f):
			return nil, false, fmt.Errorf("--columns names the %s twice", f)
		default:
			columns = append(columns, f)
		}
	}
	return columns, true, nil
}

// columnsAdvice is the next step for a file whose columns are in doubt.
func columnsAdvice(o Options) string {
	if o.Items {
		return "say what each column holds with --columns (columns), as in item,title,-,categories"
	}
	return "say what each column holds with --columns (columns), as in -,user,item,rating,timestamp; " +
		"for clicks and plays with no rating, set feedback to implicit"
}
