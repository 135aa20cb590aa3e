package api

import (
	"cmp"
	"strings"
)

// Audience is the answer of GET /v1/audience.
type Audience struct {
	Model    uint64   `json:"model"`
	Source   string   `json:"source"`
	Users    []Member `json:"users"`
	Warnings []string `json:"warnings,omitempty"`
}

// Member is a user in an audience.
type Member struct {
	User  string  `json:"user"`
	Score float32 `json:"score"`
}

// CompareMembers puts the higher score first, and then the lower id.
func CompareMembers(a, b Member) int {
	if a.Score != b.Score {
		return cmp.Compare(b.Score, a.Score)
	}
	return strings.Compare(a.User, b.User)
}
