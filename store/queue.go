package store

// pieceRatings is how many ratings a piece of a ratingQueue holds.
const pieceRatings = 32

// ratingQueue holds ratings by the segment of their user. Applying them a segment and
// a user at a time turns several cache misses for each rating into several for each user.
type ratingQueue struct {
	lists   []pieceList // by segment
	listed  []int32     // the segments that have had ratings since the last takeSegments
	ratings int
	spare   *piece // a list of those not in use

	sorted []pairEvent // the buffer of take
	runs   []userRun
}

// pieceList is one segment's ratings, in the order of their arrival.
type pieceList struct {
	first, last *piece
	ratings     int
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

func (q *ratingQueue) add(user int32, event pairEvent) {
	segment := uint32(user) / segmentUsers
	if int(segment) >= len(q.lists) || q.lists[segment].ratings%pieceRatings == 0 {
		q.addPiece(int32(segment))
	}
	list := &q.lists[segment]
	at := uint(list.ratings) % pieceRatings
	list.last.slots[at] = uint8(user % segmentUsers)
	list.last.events[at] = event
	list.ratings++
	q.ratings++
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
		list.last.next = added
	}
	list.last = added
	if !list.listed {
		list.listed = true
		q.listed = append(q.listed, segment)
	}
}

// takeSegments returns the segments that may have ratings. The caller must take them all before the next add.
func (q *ratingQueue) takeSegments() []int32 {
	segments := q.listed
	q.listed = q.listed[:0]
	for _, segment := range segments {
		q.lists[segment].listed = false
	}
	return segments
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
	if list.ratings <= pieceRatings/4 {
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
	var places [segmentUsers]int32 // first the count of each user's ratings, then where their next one goes
	for p, left := list.first, list.ratings; p != nil; p, left = p.next, left-pieceRatings {
		for _, slot := range p.slots[:min(left, pieceRatings)] {
			places[slot]++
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
