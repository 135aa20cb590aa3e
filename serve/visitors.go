package serve

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/lists/users"
)

// visitorRating is an event that shapes one list, and is not stored.
type visitorRating struct {
	Item      jsonID          `json:"item"`
	Rating    *float64        `json:"rating"`
	Timestamp json.RawMessage `json:"timestamp,omitempty"` // text or a number
}

// visitorRatings holds a visitor's events to the rules for stored ones.
func visitorRatings(given []visitorRating, rules *ingest.Options) ([]users.Rating, error) {
	var times timeReader
	ratings := make([]users.Rating, len(given))
	for i, event := range given {
		item := string(event.Item)
		value, valueErr := visitorValue(event.Rating, rules)
		nanos, timeErr := times.read(event.Timestamp)
		if err := cmp.Or(api.CheckID("item", item), valueErr, timeErr); err != nil {
			return nil, badRequest("ratings[%d]: %v", i, err)
		}
		ratings[i] = users.Rating{Item: item, Value: value, Time: nanos}
	}
	return ratings, nil
}

func visitorValue(rating *float64, rules *ingest.Options) (float32, error) {
	switch {
	case rating == nil && rules.Implicit:
		return 1, nil
	case rating == nil:
		return 0, errors.New("the rating is missing")
	}
	if fault := rules.CheckRating(*rating); fault != nil {
		return 0, fault
	}
	return float32(*rating), nil
}

// timeReader reads timestamps in every form that an event's may have, by giving each to the parser of events.
type timeReader struct {
	parser *ingest.Parser // nil until a time is read
	batch  ingest.Batch
}

// read returns Unix nanoseconds, or 0 for no time.
func (r *timeReader) read(timestamp json.RawMessage) (int64, error) {
	if len(timestamp) == 0 {
		return 0, nil
	}
	if r.parser == nil {
		parser, err := ingest.NewParser(ingest.Options{})
		if err != nil {
			return 0, err
		}
		r.parser = parser
	}
	event := fmt.Appendf(nil, `{"user":"u","item":"i","rating":1,"timestamp":%s}`, timestamp)
	r.batch.Reset()
	if fault := r.parser.Parse(&r.batch, event, 0); fault != nil {
		return 0, fault
	}
	return r.batch.Events[0].Time, nil
}
