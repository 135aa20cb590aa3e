// Package export writes a store's ratings and items, and one model's lists and factors,
// as files for the rest of a pipeline. Each streams, a few users at a time.
package export

import (
	"context"

	"fancl/store"
)

// Format is a kind of file, by its usual extension.
type Format string

// The formats. Ratings, items and lists have the first three, and factors the last two.
const (
	CSV       Format = "csv"
	JSONLines Format = "jsonl"
	Parquet   Format = "parquet"
	NPZ       Format = "npz"
)

const (
	bufferBytes = 64 << 10
	pageUsers   = 1024
)

// eachPage visits the ids of all users with ratings, some at a time.
func eachPage(ctx context.Context, s *store.Store, visit func(users []string) error) error {
	cursor := 0
	for ctx.Err() == nil {
		users, next := s.Users(cursor, pageUsers)
		ids := make([]string, len(users))
		for i, user := range users {
			ids[i] = user.ID
		}
		if err := visit(ids); err != nil {
			return err
		}
		if next == 0 {
			break
		}
		cursor = next
	}
	return ctx.Err()
}
