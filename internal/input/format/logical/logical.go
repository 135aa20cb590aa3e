// Package logical holds the types that Avro, Protobuf and Parquet share, so that
// a value means the same whichever format it came in. It only adds values to documents.
package logical

import (
	"encoding/hex"
	"fmt"
	"time"

	"fancl/internal/input/document"
)

// MaxValues bounds the values of one record. Its size in bytes would not, as a null in an Avro array takes none.
const MaxValues = 1 << 18

// The errors of a record that is beyond the limits.
var (
	ErrTooLong = fmt.Errorf("the record has over %d values: leave out what fancl does not read", MaxValues)
	ErrTooDeep = fmt.Errorf("the record is nested deeper than %d levels", document.MaxDepth)
)

// CheckLimits returns an error if a record has grown too long, or is too deep at this point.
func CheckLimits(d *document.Document, depth int) error {
	switch {
	case depth > document.MaxDepth:
		return ErrTooDeep
	case d.Len() > MaxValues:
		return ErrTooLong
	}
	return nil
}

// Day is the unit of a date.
const Day = 24 * time.Hour

// Timestamp is the type of a count of time since 1970.
type Timestamp struct {
	Unit  time.Duration // Day, or a millisecond, microsecond or nanosecond
	Local bool          // the time has no zone; a date never has one
}

// Add adds the time of a count. Producers write 0 for no time, so that is null.
func (t Timestamp) Add(d *document.Document, name string, count int64) {
	switch {
	case count == 0:
		d.AddNull(name)
	case t.Local || t.Unit == Day:
		d.AddLocalTime(name, t.time(count))
	default:
		d.AddTime(name, t.time(count))
	}
}

func (t Timestamp) time(count int64) time.Time {
	switch t.Unit {
	case Day:
		return time.Unix(int64(int32(count))*int64(Day/time.Second), 0)
	case time.Millisecond:
		return time.UnixMilli(count)
	case time.Microsecond:
		return time.UnixMicro(count)
	}
	return time.Unix(0, count)
}

// AddUUID adds 16 bytes in the usual form, with dashes.
func AddUUID(d *document.Document, name string, value []byte) {
	text := make([]byte, 0, 36)
	for at := range value {
		if at == 4 || at == 6 || at == 8 || at == 10 {
			text = append(text, '-')
		}
		text = hex.AppendEncode(text, value[at:at+1])
	}
	d.AddString(name, string(text))
}
