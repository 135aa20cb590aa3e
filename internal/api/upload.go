package api

// Upload is the answer of POST /v1/ratings and POST /v1/items.
type Upload struct {
	Accepted int        `json:"accepted"`
	Rejected int        `json:"rejected"`
	Errors   []RowError `json:"errors"` // the first hundred
	Format   string     `json:"format,omitempty"`
	Error    string     `json:"error,omitempty"` // why the rest was not stored
}

// RowError is why a row was rejected.
type RowError struct {
	Line   int    `json:"line"`
	Reason string `json:"reason"`
}

// Reject counts a row as rejected.
func (u *Upload) Reject(line int, reason string) {
	const listed = 100
	if u.Rejected++; len(u.Errors) < listed {
		u.Errors = append(u.Errors, RowError{line, reason})
	}
}
