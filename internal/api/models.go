package api

import (
	"strings"
	"time"

	"fancl/internal/training/leftout"
)

// Models is the answer of GET /v1/models. Both lists are newest first.
type Models struct {
	Serving uint64  `json:"serving"` // 0 before the first fit
	Held    bool    `json:"held"`    // a rollback holds off automatic publishing
	Models  []Model `json:"models"`
	Runs    []Run   `json:"runs"`
}

// Model describes one kept model.
type Model struct {
	Version uint64    `json:"version"`
	Rank    int       `json:"rank"`
	Trained time.Time `json:"trained,omitzero"`
	Ratings int64     `json:"ratings,omitempty"` // that it was fitted to
	Bytes   int64     `json:"bytes,omitempty"`
	HeldOut Scores    `json:"held_out,omitzero"`
}

// Scores are measured on held-out pairs. Zero means not measured.
type Scores struct {
	RMSE float64 `json:"rmse,omitempty"`
	NDCG float64 `json:"ndcg10,omitempty"`
}

// The outcomes of a Run.
const (
	OutcomePublished = "published"
	OutcomeRefused   = "refused" // not finite, clearly worse than the served model, or too large for memory
	OutcomeSkipped   = "skipped" // too little data, or held off by a rollback
	OutcomeCancelled = "cancelled"
	OutcomeFailed    = "failed"
)

// ListScores are the NDCG@10 of lists as they are served, on recent events that they have not seen.
type ListScores struct {
	Events      int     `json:"events"`
	NDCG        float64 `json:"ndcg10"`
	Previous    float64 `json:"previous_ndcg10,omitempty"`
	Taste       float64 `json:"taste_ndcg10"`
	KeptNetwork bool    `json:"kept_network,omitempty"` // the new one was clearly worse
}

// Run is the record of one training run, and the answer of POST /v1/train?wait=true.
type Run struct {
	ID        uint64    `json:"run"`
	Trigger   string    `json:"trigger"`
	Started   time.Time `json:"started"`
	Seconds   float64   `json:"seconds"`
	Outcome   string    `json:"outcome"`
	Reason    string    `json:"reason,omitempty"` // why nothing was published
	Published bool      `json:"published"`
	Model     uint64    `json:"model"` // served once the run ended

	Ratings        int64   `json:"ratings"`
	Warm           bool    `json:"warm"`
	FellBack       string  `json:"fell_back,omitempty"` // why a warm start gave way to a cold fit
	Searched       bool    `json:"searched"`
	Rounds         int     `json:"rounds"`
	Rank           int     `json:"rank"`
	InterestRank   int     `json:"interest_rank"`
	Lambda         float64 `json:"lambda"`
	InterestLambda float64 `json:"interest_lambda"`
	Objective      float64 `json:"objective"`

	HeldOutPairs int    `json:"held_out_pairs"`
	HeldOut      Scores `json:"held_out,omitzero"`
	Baseline     Scores `json:"baseline,omitzero"` // biases alone; the most rated items
	Previous     Scores `json:"previous,omitzero"` // the model before, on the same pairs

	Lists ListScores `json:"lists,omitzero"`

	Simplified string   `json:"simplified,omitempty"` // what the model does without, so as not to lose to the baseline
	LeftOut    *LeftOut `json:"left_out,omitempty"`
}

// LeftOut is what a run kept from its fit.
type LeftOut = leftout.LeftOut

// Stray is a rating that a run left out.
type Stray = leftout.Stray

// Redacted returns the record without the names of strays and crawlers whom a store no longer holds.
func (r Run) Redacted(stored leftout.Events) Run {
	r.LeftOut = r.LeftOut.Redacted(stored)
	return r
}

// RunRequest says how a requested run is made.
type RunRequest struct {
	Cold  bool // start from nothing, not from the served model
	Force bool // publish any finite model, whatever the gate says
}

// LackOfMemory starts the reason of a run that was refused for that, and not by the gate.
const LackOfMemory = "not enough memory: "

// LackedMemory reports whether that is why the run was refused.
func (r *Run) LackedMemory() bool { return strings.HasPrefix(r.Reason, LackOfMemory) }
