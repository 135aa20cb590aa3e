// Package kind is the one table of what each kind of event is: its name, the ids that it needs, how far it
// may reach, and whose it is. Code that handles all events alike asks the table, and does not name ops.
//
// The store imports this package, so this one imports nothing of fancl and takes a store.Op as a number.
package kind

// Kind describes the events of one store.Op.
type Kind struct {
	// Name is the value of "op" in JSON.
	Name string

	// User, Item and From say which ids an event needs. It has no others.
	User, Item, From bool

	// Ahead and Exact say whether an event may have store.ReachAhead and store.ReachExact.
	// A kind that has neither ignores its reach.
	Ahead, Exact bool

	// Owner is the id whose events must stay in order, and so the key of the event's Kafka message.
	// An event that an item owns concerns every shard. Any other concerns the shards of its User and its From.
	Owner ID

	// Sharded says that only its user's shard stores an event. Every shard stores the other kinds: one that
	// hands a rating over must know where merges take it, and whether a user on the way has deleted it.
	Sharded bool
}

// ID names one of an event's ids.
type ID uint8

// The ids of an event. The zero ID is none of them, so a row of the table has to choose.
const (
	User ID = 1 + iota
	Item
	From
)

// All has a row for each store.Op, in the order of their values. It must not be changed.
var All = [...]Kind{
	{Name: "rate", User: true, Item: true, Owner: User, Sharded: true},
	{Name: "delete", User: true, Item: true, Ahead: true, Exact: true, Owner: User},
	{Name: "delete_user", User: true, Ahead: true, Exact: true, Owner: User},
	{Name: "item", Item: true, Owner: Item},
	{Name: "delete_item", Item: true, Ahead: true, Exact: true, Owner: Item},
	{Name: "merge", User: true, From: true, Ahead: true, Owner: From}, // it must follow the deletions of the user who goes
	{Name: "shown", User: true, Owner: User, Sharded: true},
}

// Of returns the row of a store.Op. It panics if there is none, so check an op from outside with Known.
func Of[Op ~uint8](op Op) *Kind { return &All[op] }

// Known reports whether a store.Op has a row.
func Known[Op ~uint8](op Op) bool { return int(op) < len(All) }

// OwnerOf picks the Owner from an event's ids.
func (k *Kind) OwnerOf(user, item, from []byte) []byte {
	return [...][]byte{User: user, Item: item, From: from}[k.Owner]
}
