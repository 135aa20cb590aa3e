package store

import "iter"

// keeps reports whether the draft defines a user.
func (c *compaction) keeps(user int32) bool {
	return c.start.snapshot.Count(user) > 0 || c.start.mergeTargets[user]
}

func (c *compaction) writeCheckpoint() error {
	if err := c.writeRecords(c.start.sharedRecords()); err != nil {
		return err
	}
	var ratings Ratings
	for user := range int32(len(c.start.users)) {
		if c.keeps(user) {
			c.start.snapshot.ReadUser(user, &ratings)
			c.writeUser(user, &ratings)
		}
		if err := c.flushIfFull(); err != nil {
			return err
		}
	}
	if err := c.writeRecords(c.start.mergeRecords(c.keeps)); err != nil {
		return err
	}
	return c.flush()
}

func (c *compaction) writeRecords(records iter.Seq[record]) error {
	for rec := range records {
		rec.user = c.users.assign(rec.user)
		c.out.write(rec)
		if err := c.flushIfFull(); err != nil {
			return err
		}
	}
	return nil
}

// writeUser puts each pair's latest event last, where it wins a tie.
func (c *compaction) writeUser(user int32, ratings *Ratings) {
	number := c.users.assign(user)
	c.out.write(userRecord(number, c.start.snapshot.users.bytes(user)))
	for _, event := range ratings.Earlier {
		c.out.rating(number, event.Item, event.Value, event.Time)
	}
	for at, item := range ratings.Items {
		c.out.rating(number, item, ratings.Values[at], ratings.Times[at])
	}
}
