package worker

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"fancl/ingest"
	"fancl/internal/format/parquet"
	"fancl/model"
	"fancl/store"
)

// placeBytes is the size of a row's place in the whole input. A shuffle loses
// their order, which settles ties: of two events at one time, the later wins.
const placeBytes = 8

// partition is the events of this worker's users.
type partition struct {
	options ingest.Options
	repeats store.Repeats

	users, items numbering
	histories    []history        // by user
	rejected     map[string]int64 // rows, by reason
}

func newPartition(options ingest.Options, repeats store.Repeats) *partition {
	return &partition{
		options:  options,
		repeats:  repeats,
		users:    newNumbering(),
		items:    newNumbering(),
		rejected: map[string]int64{},
	}
}

// read takes pairs of frames, until an empty one.
func (p *partition) read(in io.Reader) (err error) {
	var file, places []byte
	rows := ingest.Rows{Most: 2048} // few enough to stay in the CPU's cache
	for {
		file, err = readFrame(in, file)
		if err != nil || len(file) == 0 {
			return err
		}
		places, err = readFrame(in, places)
		if err != nil {
			return err
		}
		if err := p.readFile(file, places, &rows); err != nil {
			return err
		}
	}
}

// readFile reads Parquet as fancl import does, so ids, ratings and times come out the same.
func (p *partition) readFile(file, places []byte, rows *ingest.Rows) error {
	table, err := parquet.Open(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return err
	}
	reader, err := ingest.NewRecordReader(table, "Parquet", p.options)
	for err == nil {
		err = reader.Read(rows, ingest.NoTime)
		for _, row := range rows.Rejected {
			p.reject(row.Reason)
		}
		for i, line := range rows.Lines {
			if line*placeBytes > len(places) {
				return errNoFrame
			}
			p.add(&rows.Events[i], int64(binary.LittleEndian.Uint64(places[(line-1)*placeBytes:])))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (p *partition) reject(reason string) {
	const mostReasons = 20 // some hold a number, such as the length of an id
	if len(p.rejected) >= mostReasons && p.rejected[reason] == 0 {
		reason = "other reasons"
	}
	p.rejected[reason]++
}

func (p *partition) add(e *store.Event, place int64) {
	if e.Op != store.OpRate && e.Op != store.OpDelete {
		p.reject("only ratings and their deletions can be trained on: apply other operations to the table first")
		return
	}
	user := int(p.users.number(e.User))
	if user == len(p.histories) {
		p.histories = append(p.histories, history{})
	}
	h := &p.histories[user]
	own := event{Event: model.Event{Time: e.Time, Item: p.items.number(e.Item), Value: e.Rating}, place: place}
	if e.Op == store.OpDelete {
		h.deletions = append(h.deletions, own)
	} else {
		h.ratings = append(h.ratings, own)
	}
}

// ratings empties the partition into what a store would hold, if events with no time came at arrival.
// items must have all of the partition's.
func (p *partition) ratings(items []string, arrival int64) model.Ratings {
	r := newResolver(p.repeats, arrival, model.Ratings{Users: p.users.ids, Items: items})
	numbers := p.items.placesIn(items)
	for user, h := range p.histories {
		h.renumber(numbers)
		r.addUser(h)
		p.histories[user] = history{}
	}
	p.histories = nil
	p.users, p.items = numbering{}, numbering{}
	return r.ratings
}
