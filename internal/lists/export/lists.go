package export

import (
	"context"
	"encoding/json"
	"io"

	"fancl/internal/lists/recommend"
	"fancl/store"
)

// userList is a row of the lists' export. CSV and Parquet spread it over a row for each place.
type userList struct {
	user  string
	model uint64
	list  recommend.List
}

// rating returns the predicted rating at a place, or nil if the list has none.
func (u *userList) rating(place int) *float32 {
	if !u.list.Rated {
		return nil
	}
	return &u.list.Items[place].Rating
}

// Lists writes the list that a request gives each user.
func Lists(
	ctx context.Context, w io.Writer, s *store.Store, view *recommend.View, request recommend.Request, format Format,
) error {
	out := newListWriter(w, format)
	err := EachList(ctx, s, view, request, func(user string, list recommend.List) error {
		return out.Write(userList{user: user, model: view.Version(), list: list})
	})
	if err != nil {
		return err
	}
	return out.Close()
}

// EachList visits the list that a request gives each user. An error ends the pass.
func EachList(
	ctx context.Context, s *store.Store, view *recommend.View, r recommend.Request, visit func(string, recommend.List) error,
) error {
	r.Kind = recommend.Export
	r.Done = ctx.Done()
	return eachPage(ctx, s, func(users []string) error {
		for i, list := range view.RecommendEach(users, r) {
			if err := visit(users[i], list); err != nil {
				return err
			}
		}
		return ctx.Err() // the lists may have ended early
	})
}

func newListWriter(w io.Writer, format Format) rowWriter[userList] {
	switch format {
	case JSONLines:
		return newTextWriter(w, "", appendListJSON)
	case Parquet:
		return parquetLists{rows: newParquetWriter[parquetPlace](w, 7)}
	case CSV, NPZ: // only factors are offered as NPZ
	}
	return newTextWriter(w, "user,rank,item,score,rating,source,model\n", appendListCSV)
}

func appendListCSV(b []byte, u userList) ([]byte, error) {
	lines := csvLines(b)
	for i, entry := range u.list.Items {
		lines.text(u.user)
		lines.whole(uint64(i + 1))
		lines.text(entry.ID)
		lines.number(entry.Score)
		if u.list.Rated {
			lines.number(entry.Rating)
		} else {
			lines.empty()
		}
		lines.text(u.list.Source)
		lines.whole(u.model)
		lines.end()
	}
	return lines, nil
}

// jsonList is a line of JSON Lines, and a message of the topic of lists.
type jsonList struct {
	User   string      `json:"user"`
	Model  uint64      `json:"model"`
	Source string      `json:"source"`
	Items  []jsonEntry `json:"items"`
}

type jsonEntry struct {
	Item   string   `json:"item"`
	Score  float32  `json:"score"`
	Rating *float32 `json:"rating,omitempty"`
}

// ListJSON returns a user's list as one JSON object.
func ListJSON(user string, version uint64, list recommend.List) ([]byte, error) {
	u := userList{user: user, model: version, list: list}
	entries := make([]jsonEntry, len(list.Items))
	for i, entry := range list.Items {
		entries[i] = jsonEntry{Item: entry.ID, Score: entry.Score, Rating: u.rating(i)}
	}
	return json.Marshal(jsonList{User: user, Model: version, Source: list.Source, Items: entries})
}

func appendListJSON(b []byte, u userList) ([]byte, error) {
	object, err := ListJSON(u.user, u.model, u.list)
	b = append(b, object...)
	return append(b, '\n'), err
}

// parquetPlace is one place in a user's list.
type parquetPlace struct {
	User   string   `parquet:"user,dict"`
	Rank   int32    `parquet:"rank"`
	Item   string   `parquet:"item,dict"`
	Score  float32  `parquet:"score"`
	Rating *float32 `parquet:"rating,optional"`
	Source string   `parquet:"source,dict"`
	Model  int64    `parquet:"model"`
}

// parquetLists writes each place of a list as a parquetPlace.
type parquetLists struct{ rows *parquetWriter[parquetPlace] }

func (w parquetLists) Write(u userList) error {
	for i, entry := range u.list.Items {
		err := w.rows.Write(parquetPlace{
			User:   u.user,
			Rank:   int32(i + 1),
			Item:   entry.ID,
			Score:  entry.Score,
			Rating: u.rating(i),
			Source: u.list.Source,
			Model:  int64(u.model),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w parquetLists) Close() error { return w.rows.Close() }
