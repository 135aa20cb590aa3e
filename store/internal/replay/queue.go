package replay

import (
	"fancl/internal/history"
	"fancl/store/internal/packed"
	"fancl/store/internal/record"
	"fancl/store/internal/rows"
)

// chunkRatings is how many ratings a chunk of a queue holds.
const chunkRatings = 128

// queue holds ratings by the segment of their user. Applying them a segment and
// a user at a time turns several cache misses for each rating into several for each user.
type queue struct {
	lists   []chunkList // by segment
	listed  []int32     // the segments that have had ratings since their last turn
	ratings int
	spare   *chunk // a list of those not in use

	sorted     []history.Event // the buffer of take
	runs       []rows.Run
	prefetched int32 // keeps loads that only warm the cache from being optimised away
}

// chunkList is one segment's ratings, in the order of their arrival.
type chunkList struct {
	first, last *chunk
	ratings     int
	room        int // in all the chunks
	listed      bool
}

type chunk struct {
	next   *chunk
	slots  [chunkRatings]uint8 // of the users, in their segment
	events [chunkRatings]history.Event
}

func (q *queue) add(ratings []record.Rating) {
	q.ratings += len(ratings)
	for len(ratings) > 0 {
		ratings = ratings[q.addWhileRoom(ratings):]
		if len(ratings) > 0 {
			q.addChunk(ratings[0].User / rows.SegmentUsers)
		}
	}
}

// addWhileRoom stops at a rating whose segment needs another chunk, and returns how many it added.
func (q *queue) addWhileRoom(ratings []record.Rating) int {
	lists := q.lists
	for i := range ratings {
		rating := &ratings[i]
		segment := uint(rating.User) / rows.SegmentUsers
		if segment >= uint(len(lists)) || lists[segment].ratings == lists[segment].room {
			return i
		}
		list := &lists[segment]
		last, at := list.last, uint(list.ratings)%chunkRatings
		last.slots[at] = uint8(rating.User)
		last.events[at] = rating.Event
		list.ratings++
	}
	return len(ratings)
}

func (q *queue) addChunk(segment int32) {
	if q.spare == nil {
		q.spare = new(chunk)
	}
	added := q.spare
	q.spare, added.next = added.next, nil

	q.lists = packed.Extend(q.lists, int(segment)+1)
	list := &q.lists[segment]
	if list.ratings == 0 {
		list.first = added
	} else {
		*added = chunk{} // this brings it into the cache, as a segment that has filled one chunk is likely to fill the next
		list.last.next = added
	}
	list.last = added
	list.room += chunkRatings
	if !list.listed {
		list.listed = true
		q.listed = append(q.listed, segment)
	}
}

// nextSegment returns the segment that was listed first. The caller must take its ratings, if it still has any.
func (q *queue) nextSegment() int32 {
	segment := q.listed[0]
	q.listed = q.listed[1:]
	q.lists[segment].listed = false
	return segment
}

// idealLength returns how many ratings are worth keeping in the queue.
func (q *queue) idealLength() int {
	const perUser, least, most = 8, 1 << 15, 1 << 20
	return min(max(perUser*rows.SegmentUsers*len(q.lists), least), most)
}

// waiting counts a segment's ratings.
func (q *queue) waiting(segment int32) int {
	if int(segment) >= len(q.lists) {
		return 0
	}
	return q.lists[segment].ratings
}

// take removes a segment's ratings, and returns them by user. They are good until the next take.
func (q *queue) take(segment int32) []rows.Run {
	if q.waiting(segment) == 0 {
		return nil
	}
	list := &q.lists[segment]
	q.runs = q.runs[:0]
	const fewestToSort = 9
	if list.ratings < fewestToSort {
		q.listSingly(segment, list)
	} else {
		q.sortByUser(segment, list)
	}
	q.spare, list.last.next = list.first, q.spare
	q.ratings -= list.ratings
	*list = chunkList{listed: list.listed}
	return q.runs
}

// listSingly makes a run of each rating. It is for so few ratings that a sort would not pay.
func (q *queue) listSingly(segment int32, list *chunkList) {
	for at, slot := range list.first.slots[:list.ratings] {
		q.runs = append(q.runs, rows.Run{User: segment*rows.SegmentUsers + int32(slot), Events: list.first.events[at : at+1]})
	}
}

// sortByUser is a stable counting sort.
func (q *queue) sortByUser(segment int32, list *chunkList) {
	const eventsPerLine = 4
	var places [rows.SegmentUsers]int32 // first the count of each user's ratings, then where their next one goes
	for p, left := list.first, list.ratings; p != nil; p, left = p.next, left-chunkRatings {
		for _, slot := range p.slots[:min(left, chunkRatings)] {
			places[slot]++
		}
		for at := 0; at < min(left, chunkRatings); at += eventsPerLine {
			q.prefetched += p.events[at].Item
		}
	}
	q.sorted = packed.Extend(q.sorted, list.ratings)
	sorted, start := q.sorted, int32(0)
	for slot, count := range &places {
		if count > 0 {
			user := segment*rows.SegmentUsers + int32(slot)
			q.runs = append(q.runs, rows.Run{User: user, Events: sorted[start : start+count]})
			places[slot] = start
			start += count
		}
	}
	for p, left := list.first, list.ratings; p != nil; p, left = p.next, left-chunkRatings {
		for at, slot := range p.slots[:min(left, chunkRatings)] {
			sorted[places[slot]] = p.events[at]
			places[slot]++
		}
	}
}
