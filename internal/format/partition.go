package format

import (
	"net/url"
	"path"
	"strings"

	"fancl/internal/document"
)

// partitionColumn is a column that Spark and Hive keep in a folder's name, as in day=2026-03-01, and not in its files.
type partitionColumn struct {
	name  string
	value []byte // nil for null
}

func partitionOf(name string) (columns []partitionColumn) {
	for folder := range strings.SplitSeq(path.Dir(name), "/") {
		key, value, ok := strings.Cut(folder, "=")
		if !ok {
			continue
		}
		column := partitionColumn{name: unescape(key)}
		if value != "__HIVE_DEFAULT_PARTITION__" {
			column.value = []byte(unescape(value))
		}
		columns = append(columns, column)
	}
	return columns
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// partitioned adds the columns of a partition to each row that lacks them.
type partitioned struct {
	source  document.Source
	columns []partitionColumn
}

func (p partitioned) Next(d *document.Document) error {
	if err := p.source.Next(d); err != nil {
		return err
	}
	for _, column := range p.columns {
		switch {
		case d.Root().Member(column.name).Exists():
		case column.value == nil:
			d.AddNull(column.name)
		default:
			d.AddText(column.name, column.value)
		}
	}
	return nil
}
