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

// parquetWriter is the rowWriter of Parquet. The tags of Row's fields give the schema.
type parquetWriter[Row any] struct {
	file  *parquet.GenericWriter[Row]
	batch []Row
}

// newParquetWriter takes the number of values in a row, to size the row groups.
func newParquetWriter[Row any](w io.Writer, rowValues int) *parquetWriter[Row] {
	file := parquet.NewGenericWriter[Row](w,
		parquet.Compression(&parquet.Snappy),
		parquet.MaxRowsPerRowGroup(int64(rowGroupValues/rowValues)),
		parquet.DataPageVersion(1), // what every reader knows
	)
	return &parquetWriter[Row]{file: file}
}

func (w *parquetWriter[Row]) Write(row Row) error {
	w.batch = append(w.batch, row)
	if len(w.batch) < parquetBatch {
		return nil
	}
	return w.writeBatch()
}

func (w *parquetWriter[Row]) writeBatch() error {
	_, err := w.file.Write(w.batch)
	w.batch = w.batch[:0]
	return err
}

func (w *parquetWriter[Row]) Close() error {
	if err := w.writeBatch(); err != nil {
		return err
	}
	return w.file.Close()
}
