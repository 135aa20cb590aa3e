// Package export writes a store's ratings, and one model's lists and factors,
// as files for the rest of a pipeline. Each streams, a few users at a time.
package export

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/ingest"
	"fancl/internal/recommend"
	"fancl/store"
)

const bufferBytes = 64 << 10

// needsEscape reports whether a spreadsheet could take text for a formula, or
// would drop its first character.
func needsEscape(text string) bool {
	trimmed := strings.TrimLeft(text, " \u00a0")
	return trimmed != "" && (strings.IndexByte("=+-@\t\r\n'", trimmed[0]) >= 0 || strings.IndexAny(trimmed, "＝＋－＠") == 0)
}

// appendCell quotes all that a reader with any separator could cut or trim.
func appendCell(b []byte, text string) []byte {
	if needsEscape(text) {
		text = "'" + text
	}
	if !strings.ContainsAny(text, ",;\"\t\r\n\ufeff") && text == strings.TrimSpace(text) {
		return append(b, text...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

func appendNumber(b []byte, value float32) []byte {
	return strconv.AppendFloat(append(b, ','), float64(value), 'f', -1, 32)
}

// Ratings writes a snapshot in a form that ingest reads back exactly.
func Ratings(ctx context.Context, w io.Writer, s *store.Snapshot, jsonLines bool) error {
	out := bufio.NewWriterSize(w, bufferBytes)
	switch {
	case jsonLines:
	case slices.ContainsFunc(s.Users, needsEscape) || slices.ContainsFunc(s.Items, needsEscape):
		_, _ = out.WriteString("'user,'item,rating,timestamp\n") // tells import to take the apostrophes off
	default:
		_, _ = out.WriteString("user,item,rating,timestamp\n") // Flush reports errors
	}
	for user, items := range s.Index {
		for e, item := range items {
			b := out.AvailableBuffer()
			if value, nanos := s.Values[user][e], s.Times[user][e]; jsonLines {
				b = ingest.AppendJSON(b, &store.Event{User: []byte(s.Users[user]), Item: []byte(s.Items[item]), Rating: value, Time: nanos})
			} else {
				b = appendNumber(appendCell(append(appendCell(b, s.Users[user]), ','), s.Items[item]), value)
				b = time.Unix(0, nanos).UTC().AppendFormat(append(b, ','), time.RFC3339Nano)
			}
			if _, err := out.Write(append(b, '\n')); err != nil {
				return err
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return out.Flush()
}

// eachPage visits the ids of all users with ratings.
func eachPage(ctx context.Context, s *store.Store, visit func(users []string) error) error {
	const pageUsers = 1024
	for cursor := 0; ctx.Err() == nil; {
		users, next := s.Users(cursor, pageUsers)
		ids := make([]string, len(users))
		for i, user := range users {
			ids[i] = user.ID
		}
		if err := visit(ids); err != nil || next == 0 {
			return err
		}
		cursor = next
	}
	return ctx.Err()
}

// EachList visits every user's top n.
func EachList(ctx context.Context, s *store.Store, view *recommend.View, n int, visit func(user string, list recommend.List) error) error {
	return eachPage(ctx, s, func(users []string) error {
		for i, list := range view.RecommendEach(users, recommend.Request{N: n, Passing: true}) {
			if err := visit(users[i], list); err != nil {
				return err
			}
		}
		return nil
	})
}

// ListJSON returns a user's list as one JSON object.
func ListJSON(user string, version uint64, list recommend.List) ([]byte, error) {
	type entry struct {
		Item   string   `json:"item"`
		Score  float32  `json:"score"`
		Rating *float32 `json:"rating,omitempty"`
	}
	entries := make([]entry, len(list.Items))
	for i, e := range list.Items {
		if entries[i] = (entry{Item: e.ID, Score: e.Score}); list.Rated {
			entries[i].Rating = &list.Items[i].Rating
		}
	}
	return json.Marshal(struct {
		User   string  `json:"user"`
		Model  uint64  `json:"model"`
		Source string  `json:"source"`
		Items  []entry `json:"items"`
	}{user, version, list.Source, entries})
}

// Lists writes every user's top n: a CSV row for each place, or a JSON line for each user.
func Lists(ctx context.Context, w io.Writer, s *store.Store, view *recommend.View, n int, jsonLines bool) error {
	out := bufio.NewWriterSize(w, bufferBytes)
	if !jsonLines {
		_, _ = out.WriteString("user,rank,item,score,rating,source,model\n") // Flush reports errors
	}
	err := EachList(ctx, s, view, n, func(user string, list recommend.List) (err error) {
		b := out.AvailableBuffer()
		if jsonLines {
			if b, err = ListJSON(user, view.Version(), list); err != nil {
				return err
			}
			b = append(b, '\n')
		}
		for i := 0; i < len(list.Items) && !jsonLines; i++ {
			b = strconv.AppendInt(append(appendCell(b, user), ','), int64(i+1), 10)
			if b = appendNumber(appendCell(append(b, ','), list.Items[i].ID), list.Items[i].Score); list.Rated {
				b = appendNumber(b, list.Items[i].Rating)
			} else {
				b = append(b, ',')
			}
			b = append(strconv.AppendUint(append(b, ","+list.Source+","...), view.Version(), 10), '\n')
		}
		_, err = out.Write(b)
		return err
	})
	if err != nil {
		return err
	}
	return out.Flush()
}
