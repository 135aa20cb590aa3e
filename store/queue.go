package store

// pieceRatings is how many ratings a piece of a ratingQueue holds.
const pieceRatings = 128

// ratingQueue holds ratings by the segment of their user. Applying them a segment and
// a user at a time turns several cache misses for each rating into several for each user.
type ratingQueue struct {
	lists   []pieceList // by segment
	listed  []int32     // the segments that have had ratings since their last turn
	ratings int
	spare   *piece // a list of those not in use

	sorted     []pairEvent // the buffer of take
	runs       []userRun
	prefetched int32 // keeps loads that only warm the cache from being optimised away
}

// pieceList is one segment's ratings, in the order of their arrival.
type pieceList struct {
	first, last *piece
	ratings     int
	room        int // in all the pieces
	listed      bool
}

type piece struct {
	next   *piece
	slots  [pieceRatings]uint8 // of the users, in their segment
	events [pieceRatings]pairEvent
}

// userRun is events of one user, in the order of their arrival.
type userRun struct {
	user   int32
	events []pairEvent
}

func (q *ratingQueue) add(ratings []userEvent) {
	q.ratings += len(ratings)
	for len(ratings) > 0 {
		ratings = ratings[q.addWhileRoom(ratings):]
		if len(ratings) > 0 {
			q.addPiece(ratings[0].user / segmentUsers)
		}
	}
}

// addWhileRoom stops at a rating whose segment needs another piece, and returns how many it added.
func (q *ratingQueue) addWhileRoom(ratings []userEvent) int {
	lists := q.lists
	for i := range ratings {
		rating := &ratings[i]
		segment := uint(rating.user) / segmentUsers
		if segment >= uint(len(lists)) || lists[segment].ratings == lists[segment].room {
			return i
		}
		list := &lists[segment]
		last, at := list.last, uint(list.ratings)%pieceRatings
		last.slots[at] = uint8(rating.user)
		last.events[at] = rating.event
		list.ratings++
	}
	return len(ratings)
}

func (q *ratingQueue) addPiece(segment int32) {
	if q.spare == nil {
		q.spare = new(piece)
	}
	added := q.spare
	q.spare, added.next = added.next, nil

	q.lists = extended(q.lists, int(segment)+1)
	list := &q.lists[segment]
	if list.ratings == 0 {
		list.first = added
	} else {
		*added = piece{} // brings it into the cache, as this one is likely to fill too
		list.last.next = added
	}
	list.last = added
	list.room += pieceRatings
	if !list.listed {
		list.listed = true
		q.listed = append(q.listed, segment)
	}
}

// nextSegment returns the segment that was listed first. The caller must take its ratings, if it still has any.
func (q *ratingQueue) nextSegment() int32 {
	segment := q.listed[0]
	q.listed = q.listed[1:]
	q.lists[segment].listed = false
	return segment
}

// usualLength is how many ratings are worth keeping in the queue.
func (q *ratingQueue) usualLength() int {
	const perUser, least, most = 8, 1 << 15, 1 << 20
	return min(max(perUser*segmentUsers*len(q.lists), least), most)
}

// waiting counts a segment's ratings.
func (q *ratingQueue) waiting(segment int32) int {
	if int(segment) >= len(q.lists) {
		return 0
	}
	return q.lists[segment].ratings
}

// take removes a segment's ratings, and returns them by user. They are good until the next take.
func (q *ratingQueue) take(segment int32) []userRun {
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
	*list = pieceList{listed: list.listed}
	return q.runs
}

// listSingly makes a run of each rating, where there are too few for a sort to pay.
func (q *ratingQueue) listSingly(segment int32, list *pieceList) {
	for at, slot := range list.first.slots[:list.ratings] {
		q.runs = append(q.runs, userRun{user: segment*segmentUsers + int32(slot), events: list.first.events[at : at+1]})
	}
}

// sortByUser is a stable counting sort.
func (q *ratingQueue) sortByUser(segment int32, list *pieceList) {
	const eventsPerLine = 4
	var places [segmentUsers]int32 // first the count of each user's ratings, then where their next one goes
	for p, left := list.first, list.ratings; p != nil; p, left = p.next, left-pieceRatings {
		for _, slot := range p.slots[:min(left, pieceRatings)] {
			places[slot]++
		}
		for at := 0; at < min(left, pieceRatings); at += eventsPerLine {
			q.prefetched += p.events[at].Item
		}
	}
	q.sorted = extended(q.sorted, list.ratings)
	sorted, start := q.sorted, int32(0)
	for slot, count := range &places {
		if count > 0 {
			user := segment*segmentUsers + int32(slot)
			q.runs = append(q.runs, userRun{user: user, events: sorted[start : start+count]})
			places[slot] = start
			start += count
		}
	}
	for p, left := list.first, list.ratings; p != nil; p, left = p.next, left-pieceRatings {
		for at, slot := range p.slots[:min(left, pieceRatings)] {
			sorted[places[slot]] = p.events[at]
			places[slot]++
		}
	}
}
