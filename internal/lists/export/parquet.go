package export

import (
	"io"

	"github.com/parquet-go/parquet-go"
)

const (
	// rowGroupValues bounds the memory of an export: a row group is held until it is whole.
	rowGroupValues = 1 << 20
	// parquetBatch is how many rows go to the library in one call.
	parquetBatch = 512
)

// parquetWriter is the rowWriter of Parquet. The tags of Record's fields give the schema.
type parquetWriter[Row, Record any] struct {
	file          *parquet.GenericWriter[Record]
	appendRecords func([]Record, Row) []Record
	batch         []Record
}

// parquetOf returns the constructor of a writer that stores each row as the records that appendRecords makes of it.
// The number of values in a record sizes the row groups.
func parquetOf[Row, Record any](values int, appendRecords func([]Record, Row) []Record) func(io.Writer) rowWriter[Row] {
	return func(w io.Writer) rowWriter[Row] {
		file := parquet.NewGenericWriter[Record](w,
			parquet.Compression(&parquet.Snappy),
			parquet.MaxRowsPerRowGroup(int64(rowGroupValues/values)),
			parquet.DataPageVersion(1), // what every reader knows
		)
		return &parquetWriter[Row, Record]{file: file, appendRecords: appendRecords}
	}
}

func (w *parquetWriter[Row, Record]) Write(row Row) error {
	w.batch = w.appendRecords(w.batch, row)
	if len(w.batch) < parquetBatch {
		return nil
	}
	return w.writeBatch()
}

func (w *parquetWriter[Row, Record]) writeBatch() error {
	_, err := w.file.Write(w.batch)
	w.batch = w.batch[:0]
	return err
}

func (w *parquetWriter[Row, Record]) Close() error {
	if err := w.writeBatch(); err != nil {
		return err
	}
	return w.file.Close()
}
