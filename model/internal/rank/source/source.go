// Package source says what a source of candidates is, and holds what all sources may read.
// The sources themselves are the packages below it. None of them knows of another, of the
// pool or of the network.
//
// A source lives through three stages. A run fits a [Source] to the events, which gives a
// [Fitted]. That reads one user's history, which gives a [Reading]. A reading then proposes
// and describes items for each of the user's lists, until their next event.
package source

import (
	"context"

	"fancl/model/internal/codec"
	"fancl/model/internal/neighbors"
	"fancl/model/internal/timeline"
)

// Source is one way to find candidates, and to describe them to the network.
// Stored models know a source and its features by name, so a name must keep its meaning.
type Source struct {
	Name     string
	Lists    []List
	Features []string // their names are unique among all sources
	Evidence []Evidence
	// OwnItems means that the lists hold the user's own items, and are asked for only if a query allows those.
	OwnItems bool

	Fitter
}

// List is one order in which a source proposes items.
type List struct {
	Quota   int    // how many items it adds to a pool
	Feature string // the one that sorts items as the list does
}

// Evidence is a group of features that an explanation names as one reason.
type Evidence struct {
	Kind     string   // its name in the API
	Phrase   string   // the same in words; the title of one of the user's items may follow
	Features []string // the first says whether there is any such evidence
}

// Fitter makes a source's part of a model.
type Fitter interface {
	// Fit runs on every worker of the timeline's group, and must give all of them the same result.
	Fit(ctx context.Context, t Training) Fitted
	// Decode reads what [Stored.Encode] wrote. Its result is dropped if the reader has failed.
	Decode(r *codec.Reader, basis *Basis) Fitted
}

// Derived is the Fitter of a source that needs only the basis, and so stores nothing.
type Derived func(basis *Basis) Fitted

// Fit implements Fitter.
func (derive Derived) Fit(_ context.Context, t Training) Fitted { return derive(t.Basis) }

// Decode implements Fitter.
func (derive Derived) Decode(_ *codec.Reader, basis *Basis) Fitted { return derive(basis) }

// Training is what a source is fitted to.
type Training struct {
	Basis    *Basis
	Timeline *timeline.Timeline // its items are numbered as in the basis
	Previous *Previous          // nil unless the run goes on from a model that has this source
}

// Previous is a source as the model in service has it.
type Previous struct {
	Fitted  Fitted
	Basis   *Basis
	Horizon timeline.Horizon // of the events that it knows
	Numbers []int32          // by item of this run: its number in that model, or a higher one if it is new
}

// Fitted is a source's part of one model. It is immutable.
type Fitted interface {
	// Read returns what the source makes of the request's user. It must not keep r or the history.
	//
	// A source whose lists depend on the user alone also returns them, each with up to its quota plus
	// [Spare] items that the user has not had. They are kept with the user, and Propose is then called
	// only when a filter leaves too few. Any other source returns nil, and is asked for each pool.
	Read(r *Request, history History) (reading Reading, lists [][]int32)
	// ReadingSize estimates the bytes that the reading of so many events holds.
	ReadingSize(events int) int
}

// Spare is how many items a kept list has beyond its quota, for a filter to drop.
const Spare = 8

// Stored is a Fitted that has its own section in the model file.
type Stored interface {
	Encode(w *codec.Writer)
	EncodedSize() int // at least what Encode writes
}

// Similar is a Fitted that knows which items go with an item.
type Similar interface {
	Neighbors(item int32) []neighbors.Neighbor
}

// Reading is what a source makes of one user. It is immutable.
type Reading interface {
	// Propose fills in the items of each list that is wanted. There is a proposal for each of the source's lists.
	Propose(r *Request, filter Filter, proposals []Proposal)
	// Describe sets features[f][i] to the f-th of the source's features of items[i]. All begin as zero.
	// The items may have come from any source, and may be new since the run.
	Describe(r *Request, items []int32, features [][]float32)
}

// Proposal asks for the best items of one list.
type Proposal struct {
	Wanted int     // how many; 0 if this list is not asked for
	Items  []int32 // the answer, the best first
}

// Witness is a Reading that can say more of its evidence than its features do.
type Witness interface {
	// Because reports whether a kind of evidence has anything to show for an item,
	// and which of the user's items gives most of it, or -1.
	Because(r *Request, kind string, item int32) (because int32, found bool)
}
