package worker

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"fancl/ingest"
	"fancl/internal/history"
	"fancl/internal/input/format/parquet"
	"fancl/internal/support/numbering"
	"fancl/internal/training/rows"
	"fancl/store"
)

// placeBytes is the size of a row's place in the whole input. A shuffle loses
// their order, which settles ties: of two events at one time, the later wins.
const placeBytes = 8

// partition is the events of this worker's users.
type partition struct {
	options ingest.Options
	rules   history.Rules

	details      []*history.Details
	detailsAt    map[history.Details]int32
	users, items numbering.List
	pending      []pendingBlock
	rejected     map[string]int64 // rows, by reason
}

func newPartition(options ingest.Options, rules history.Rules) *partition {
	return &partition{
		options:   options,
		rules:     rules,
		details:   []*history.Details{nil},
		detailsAt: map[history.Details]int32{},
		rejected:  map[string]int64{},
	}
}

// read takes pairs of frames, until an empty one.
func (p *partition) read(in io.Reader) (err error) {
	var file, places []byte
	parsed := ingest.Rows{Most: 2048} // few enough to stay in the CPU's cache
	for {
		file, err = readFrame(in, file)
		if err != nil || len(file) == 0 {
			return err
		}
		places, err = readFrame(in, places)
		if err != nil {
			return err
		}
		if err := p.readFile(file, places, &parsed); err != nil {
			return err
		}
	}
}

// readFile reads Parquet as fancl import does, so ids, ratings and times come out the same.
func (p *partition) readFile(file, places []byte, parsed *ingest.Rows) error {
	table, err := parquet.Open(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return err
	}
	reader, err := ingest.NewRecordReader(table, "Parquet", p.options)
	for err == nil {
		err = reader.Read(parsed, ingest.NoTime)
		for _, row := range parsed.Rejected {
			p.reject(row.Reason)
		}
		for i, line := range parsed.Lines {
			if line*placeBytes > len(places) {
				return errNoFrame
			}
			p.add(&parsed.Events[i], int64(binary.LittleEndian.Uint64(places[(line-1)*placeBytes:])))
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
	switch e.Op {
	case store.OpRate, store.OpDelete:
	case store.OpDeleteUser, store.OpItem, store.OpDeleteItem, store.OpMerge, store.OpShown:
		p.reject("only ratings and their deletions can be trained on: apply other operations to the table first")
		return
	}
	user := int(p.users.Number(e.User))
	if user == len(p.pending)*blockUsers {
		p.pending = append(p.pending, nil)
	}
	p.pending[user/blockUsers].add(event{
		Event:   history.Event{Time: e.Time, Item: p.items.Number(e.Item), Value: e.Rating},
		place:   place,
		details: p.numberOf(e.Details),
		reach:   history.Reach(e.Reach),
		user:    uint8(user % blockUsers),
		deletes: e.Op == store.OpDelete,
	})
}

// numberOf returns a place in p.details. It drops the revenue, for which a fit has no use, so that more events share a place.
func (p *partition) numberOf(given *store.Details) int32 {
	if given == nil {
		return 0
	}
	details := history.Details{Type: given.Type, ID: given.ID, Number: given.Number}
	at, known := p.detailsAt[details]
	if !known {
		at = int32(len(p.details))
		p.details = append(p.details, new(details))
		p.detailsAt[details] = at
	}
	return at
}

// resolve empties the partition, and returns the ratings that a store would hold. Events with no time count from arrival.
// items must include every item of the partition.
func (p *partition) resolve(items []string, arrival int64) *blockRows {
	r := newResolver(p.rules, p.details, arrival, len(items))
	resolved := &blockRows{ids: p.users.IDs, earlier: map[int][]rows.Event{}}
	numbers := placesIn(items, &p.items)
	byUser := make([][]event, blockUsers)
	for i, pending := range p.pending {
		users := min(blockUsers, len(resolved.ids)-i*blockUsers)
		block := newRatingBlock(pending.split(byUser, numbers))
		for slot, events := range byUser[:users] {
			latest, earlier := r.resolve(events)
			block.addRow(latest)
			user := i*blockUsers + slot
			for _, e := range earlier {
				resolved.earlier[user] = append(resolved.earlier[user], rows.Event{Time: e.Time, Item: e.Item, Value: e.Value})
			}
		}
		block.trim()
		resolved.blocks = append(resolved.blocks, block)
		p.pending[i] = nil
	}
	p.pending, p.details, p.detailsAt = nil, nil, nil
	p.users, p.items = numbering.List{}, numbering.List{}
	return resolved
}
