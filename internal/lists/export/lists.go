package export

import (
	"context"
	"encoding/json"
	"io"

	"fancl/internal/lists/placement"
	"fancl/store"
)

// userList is a row of the lists' export. CSV and Parquet spread it over a row for each place.
type userList struct {
	user   string
	list   placement.List
	titles bool // the file has that column
}

// rank returns a place's number in the user's whole list, from 1.
func (u *userList) rank(place int) int { return u.list.Choice.Offset + place + 1 }

// rating returns the predicted rating at a place, or nil if the list has none.
func (u *userList) rating(place int) *float32 {
	if !u.list.Rated {
		return nil
	}
	return &u.list.Items[place].Rating
}

// Lists writes the list that a request gives each user.
func Lists(ctx context.Context, w io.Writer, s *store.Store, split *placement.Split, format Format) error {
	out := listLayout(split.Placement() != "", split.Titles()).newWriter(w, format)
	err := EachList(ctx, s, split, func(user string, list placement.List) error {
		return out.Write(userList{user: user, list: list, titles: split.Titles()})
	})
	if err != nil {
		return err
	}
	return out.Close()
}

// EachList visits the list that a request gives each user. An error ends the pass.
func EachList(ctx context.Context, s *store.Store, split *placement.Split, visit func(string, placement.List) error) error {
	return eachPage(ctx, s, func(users []string) error {
		for i, list := range split.Each(users) {
			if err := visit(users[i], list); err != nil {
				return err
			}
		}
		return ctx.Err() // the lists may have ended early
	})
}

// listLayout has the columns placement and variant only if the lists have them, and title only if it is asked for.
func listLayout(placed, titles bool) layout[userList] {
	header := "user,rank,item,score,rating,source,model"
	l := layout[userList]{csv: appendListCSV, json: appendListJSON}
	switch {
	case placed && titles:
		header += ",placement,variant,title"
		l.parquet = parquetOf(10, eachPlace(titledVariantPlaceOf))
	case placed:
		header += ",placement,variant"
		l.parquet = parquetOf(9, eachPlace(variantPlaceOf))
	case titles:
		header += ",title"
		l.parquet = parquetOf(8, eachPlace(titledPlaceOf))
	default:
		l.parquet = parquetOf(7, eachPlace(placeOf))
	}
	l.csvHeader = func() string { return header }
	return l
}

func appendListCSV(b []byte, u userList) ([]byte, error) {
	lines := csvLines(b)
	for i, entry := range u.list.Items {
		lines.text(u.user)
		lines.whole(uint64(u.rank(i)))
		lines.text(entry.ID)
		lines.number(entry.Score)
		if u.list.Rated {
			lines.number(entry.Rating)
		} else {
			lines.empty()
		}
		lines.text(u.list.Source)
		lines.whole(u.list.Version)
		if u.list.Choice.Placement != "" {
			lines.text(u.list.Choice.Placement)
			lines.text(u.list.Choice.Variant)
		}
		if u.titles {
			lines.text(entry.Title)
		}
		lines.end()
	}
	return lines, nil
}

// jsonList is a line of JSON Lines, and a message of the topic of lists.
type jsonList struct {
	User      string      `json:"user"`
	Model     uint64      `json:"model"`
	Placement string      `json:"placement,omitempty"`
	Variant   string      `json:"variant,omitempty"`
	Source    string      `json:"source"`
	Items     []jsonEntry `json:"items"`
}

type jsonEntry struct {
	Item   string   `json:"item"`
	Title  string   `json:"title,omitempty"`
	Score  float32  `json:"score"`
	Rating *float32 `json:"rating,omitempty"`
}

// ListJSON returns a user's list as one JSON object.
func ListJSON(user string, list placement.List) ([]byte, error) {
	u := userList{user: user, list: list}
	entries := make([]jsonEntry, len(list.Items))
	for i, entry := range list.Items {
		entries[i] = jsonEntry{Item: entry.ID, Score: entry.Score, Rating: u.rating(i)}
		if list.Choice.Titles {
			entries[i].Title = entry.Title
		}
	}
	return json.Marshal(jsonList{
		User: user, Model: list.Version, Placement: list.Choice.Placement, Variant: list.Choice.Variant, Source: list.Source, Items: entries,
	})
}

func appendListJSON(b []byte, u userList) ([]byte, error) {
	object, err := ListJSON(u.user, u.list)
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

func placeOf(u *userList, place int) parquetPlace {
	entry := &u.list.Items[place]
	return parquetPlace{
		User:   u.user,
		Rank:   int32(u.rank(place)),
		Item:   entry.ID,
		Score:  entry.Score,
		Rating: u.rating(place),
		Source: u.list.Source,
		Model:  int64(u.list.Version),
	}
}

// parquetVariantPlace is one place in a list of a placement.
type parquetVariantPlace struct {
	parquetPlace
	Placement string `parquet:"placement,dict"`
	Variant   string `parquet:"variant,dict"`
}

func variantPlaceOf(u *userList, place int) parquetVariantPlace {
	return parquetVariantPlace{parquetPlace: placeOf(u, place), Placement: u.list.Choice.Placement, Variant: u.list.Choice.Variant}
}

type titledPlace struct {
	parquetPlace
	Title string `parquet:"title,dict"`
}

func titledPlaceOf(u *userList, place int) titledPlace {
	return titledPlace{parquetPlace: placeOf(u, place), Title: u.list.Items[place].Title}
}

type titledVariantPlace struct {
	parquetVariantPlace
	Title string `parquet:"title,dict"`
}

func titledVariantPlaceOf(u *userList, place int) titledVariantPlace {
	return titledVariantPlace{parquetVariantPlace: variantPlaceOf(u, place), Title: u.list.Items[place].Title}
}

// eachPlace returns a function that appends a record for each place of a list.
func eachPlace[Record any](recordOf func(u *userList, place int) Record) func([]Record, userList) []Record {
	return func(all []Record, u userList) []Record {
		for place := range u.list.Items {
			all = append(all, recordOf(&u, place))
		}
		return all
	}
}
