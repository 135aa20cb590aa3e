package consumer

import (
	"fmt"

	"fancl/internal/kafka"
	"fancl/store"
)

// noOffset is the offset of a partition that was never read.
const noOffset = -1

// position is a place in a partition. After an unclean election the same offset
// can hold another message, which only the epoch tells (KIP-320).
type position struct {
	offset int64 // the next to read
	epoch  int32 // of the leader that wrote the message before it, or kafka.NoEpoch
}

// cursor is a position, and what the partition's leader said of the log around it.
type cursor struct {
	position    position
	leaderEpoch int32 // of the leader whose log the position was checked against
	target      int64 // where the committed messages ended at that check
	end         int64 // the high watermark
}

func positionIn(source store.Source, partition int32) position {
	at := position{offset: noOffset, epoch: kafka.NoEpoch}
	if offset, ok := source.Offsets[partition]; ok {
		at.offset = offset
	}
	if epoch, ok := source.Epochs[partition]; ok {
		at.epoch = epoch
	}
	return at
}

// moveSource puts the cursors' positions into source, and reports whether any differs.
func moveSource(source *store.Source, cursors map[int32]cursor) (moved bool) {
	if source.Offsets == nil {
		source.Offsets = map[int32]int64{}
	}
	if source.Epochs == nil {
		source.Epochs = map[int32]int32{}
	}
	for partition, cursor := range cursors {
		at := cursor.position
		moved = moved || at != positionIn(*source, partition)
		source.Offsets[partition] = at.offset
		if at.epoch == kafka.NoEpoch {
			delete(source.Epochs, partition)
		} else {
			source.Epochs[partition] = at.epoch
		}
	}
	return moved
}

// partitionLog is what a leader says of its log.
type partitionLog struct {
	partition          int32
	leaderEpoch        int32
	start, stable, end int64

	// epochEnd is where the log's last epoch that is not after the reader's ends.
	// Its epoch is kafka.NoEpoch if the leader was not asked, or cannot tell.
	epochEnd position
}

// resume returns the position from which a reader continues, and describes any events that were lost before it.
func (l partitionLog) resume(at position) (position, []string) {
	start := position{offset: l.start, epoch: kafka.NoEpoch}
	if at.offset == noOffset {
		return start, nil
	}
	at, gaps := l.rewind(at, start)
	if at.offset < l.start {
		const format = "retention deleted the events of partition %d from offset %d on before they were read"
		return start, append(gaps, fmt.Sprintf(format, l.partition, at.offset))
	}
	return at, gaps
}

// rewind moves back from a position that the log no longer has. If it cannot be
// told where the log was cut, all of it is read again.
func (l partitionLog) rewind(at, start position) (position, []string) {
	epochKnown := l.epochEnd.epoch != kafka.NoEpoch
	var gap string
	switch {
	case epochKnown && l.epochEnd.offset < at.offset:
		const format = "partition %d was cut back from offset %d to %d after leader epoch %d, " +
			"as by an unclean election: the events between are stored but no longer in the topic, " +
			"and any that followed them are lost"
		return l.epochEnd, []string{fmt.Sprintf(format, l.partition, at.offset, l.epochEnd.offset, at.epoch)}
	case epochKnown && l.epochEnd.epoch == at.epoch:
		return at, nil // even past the high watermark, which lags after an election
	case epochKnown, l.leaderEpoch != kafka.NoEpoch && l.leaderEpoch < at.epoch:
		const format = "partition %d no longer has leader epoch %d, which was read up to offset %d, " +
			"so it was cut back or restored"
		gap = fmt.Sprintf(format, l.partition, at.epoch, at.offset)
	case l.end < at.offset:
		const format = "partition %d now ends before offset %d, so it was re-created or cut back"
		gap = fmt.Sprintf(format, l.partition, at.offset)
	default:
		return at, nil
	}
	return start, []string{gap}
}
