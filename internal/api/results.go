package api

const (
	// FewestUsers is how many users a variant needs before its lift is worth reading.
	FewestUsers = 100
	// SharesWarning starts the warning that puts a placement's lifts in doubt.
	SharesWarning = "the shares of users differ from the file's by more than chance"
)

// Results is the answer of GET /v1/results for one placement.
type Results struct {
	Placement string           `json:"placement"`
	Warnings  []string         `json:"warnings"`
	Variants  []VariantResults `json:"variants"`
}

// AllResults is the answer of GET /v1/results when it names no placement.
type AllResults struct {
	Placements []Results `json:"placements"`
}

// VariantResults is what one variant showed and earned.
type VariantResults struct {
	Variant string  `json:"variant"`
	Users   int64   `json:"users"`
	Lists   int64   `json:"lists"`
	Clicks  int64   `json:"clicks"`
	Revenue float64 `json:"revenue"`
	PerUser PerUser `json:"per_user"`
	Lift    Lifts   `json:"lift,omitzero"`
}

// PerUser is the mean of all that a variant's users did after their first list, shown or not.
type PerUser struct {
	Events  float64 `json:"events"`
	Revenue float64 `json:"revenue"`
}

// Lifts compare PerUser with the control's. One is nil if the control has nothing to compare with.
type Lifts struct {
	Events  *Lift `json:"events,omitempty"`
	Revenue *Lift `json:"revenue,omitempty"`
}

// Lift is a ratio less 1, with a 95 % interval that stays valid however often it is read.
type Lift struct {
	Estimate float64 `json:"estimate"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
}
