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

// maxJSONBytes bounds JSON within a record, of which each two bytes may become a value.
const maxJSONBytes = 4 << 20

// AddJSON adds the members of a JSON object that a record holds as text.
func AddJSON(d *document.Document, text []byte) error {
	if len(text) > maxJSONBytes {
		return fmt.Errorf("the record's JSON is over %d MiB: leave out what fancl does not read", maxJSONBytes>>20)
	}
	return d.AddJSON(text)
}

// AddTimeOfDay adds a count of units since midnight as text, such as 14:30:05.25, which ingest joins to a date.
// A count that is not within a day stays a number, as MySQL's TIME also holds durations.
func AddTimeOfDay(d *document.Document, name string, count int64, unit time.Duration) {
	if count < 0 || count >= int64(Day/unit) {
		d.AddInt(name, count)
		return
	}
	d.AddString(name, time.Unix(0, count*int64(unit)).UTC().Format("15:04:05.999999999"))
}

// Day is the unit of a date.
const Day = 24 * time.Hour

// Timestamp is the type of a count of time since 1970.
type Timestamp struct {
	Unit  time.Duration // Day, or a millisecond, microsecond or nanosecond
	Local bool          // the time has no zone; a date never has one
}

// timestamps has the types of times, by their logical type in Avro or by their name in Kafka Connect.
var timestamps = map[string]Timestamp{
	"date":                   {Unit: Day},
	"timestamp-millis":       {Unit: time.Millisecond},
	"timestamp-micros":       {Unit: time.Microsecond},
	"timestamp-nanos":        {Unit: time.Nanosecond},
	"local-timestamp-millis": {Unit: time.Millisecond, Local: true},
	"local-timestamp-micros": {Unit: time.Microsecond, Local: true},
	"local-timestamp-nanos":  {Unit: time.Nanosecond, Local: true},

	"io.debezium.time.Date":                   {Unit: Day},
	"io.debezium.time.Timestamp":              {Unit: time.Millisecond, Local: true},
	"io.debezium.time.MicroTimestamp":         {Unit: time.Microsecond, Local: true},
	"io.debezium.time.NanoTimestamp":          {Unit: time.Nanosecond, Local: true},
	"org.apache.kafka.connect.data.Date":      {Unit: Day},
	"org.apache.kafka.connect.data.Timestamp": {Unit: time.Millisecond},
}

// TimestampNamed returns the type of time that a schema's name stands for, if any.
func TimestampNamed(name string) (t Timestamp, ok bool) {
	t, ok = timestamps[name]
	return t, ok
}

// IsLocal reports whether a time of the type has no zone.
func (t Timestamp) IsLocal() bool { return t.Local || t.Unit == Day }

// Add adds the time of a count. Producers write 0 for no time, so that is null.
func (t Timestamp) Add(d *document.Document, name string, count int64) {
	switch {
	case count == 0:
		d.AddNull(name)
	case t.IsLocal():
		d.AddLocalTime(name, t.Time(count))
	default:
		d.AddTime(name, t.Time(count))
	}
}

// Time returns the time of a count. A local time is given as if it were in UTC.
func (t Timestamp) Time(count int64) time.Time {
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
