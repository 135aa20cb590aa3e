package worker

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"

	"fancl/ingest"
	"fancl/internal/history"
	"fancl/internal/training/rows"
	"fancl/model"
	"fancl/store"
)

// row is one of a DataFrame. Zero values are null.
type row struct {
	User    string  `parquet:"user,optional"`
	Item    string  `parquet:"item,optional"`
	Rating  float32 `parquet:"rating,optional"`
	Seconds int64   `parquet:"timestamp,optional"`
	Type    string  `parquet:"type,optional"`

	place int64
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// framesOf returns rows as a task sends them, in files of so many.
func framesOf(t *testing.T, rows []row, fileRows int) []byte {
	var frames bytes.Buffer
	for chunk := range slices.Chunk(rows, fileRows) {
		var file bytes.Buffer
		var places []byte
		must(t, parquet.Write(&file, chunk))
		for _, r := range chunk {
			places = binary.LittleEndian.AppendUint64(places, uint64(r.place))
		}
		must(t, errors.Join(writeFrame(&frames, file.Bytes()), writeFrame(&frames, places)))
	}
	must(t, writeFrame(&frames, nil))
	return frames.Bytes()
}

// stored returns what a store holds once it has been sent the rows in order.
func stored(t *testing.T, rows []row, options ingest.Options, repeats store.Repeats, arrival int64) model.Ratings {
	s, err := store.OpenWith(t.Context(), t.TempDir(), store.Options{Repeats: repeats, Weights: new(weightsOf(t, options))})
	must(t, err)
	defer s.Close()
	var text bytes.Buffer
	for _, r := range rows {
		fmt.Fprintf(&text, `{"user":%q,"item":%q,"rating":%v,"timestamp":%d,"type":%q}`+"\n",
			r.User, r.Item, r.Rating, r.Seconds, r.Type)
	}
	reader, err := ingest.NewReader(&text, options, 0)
	must(t, err)
	var read ingest.Rows
	if err := reader.Read(&read, arrival); !errors.Is(err, io.EOF) || len(read.Rejected) > 0 {
		t.Fatal(err, read.Rejected)
	}
	must(t, s.Write(store.Batch{Events: read.Events}))

	snapshot := s.Snapshot()
	ratings := model.Ratings{Users: snapshot.Users, Items: snapshot.Items, Earlier: map[int32][]model.Event{}}
	ratings.Index, ratings.Values, ratings.Times = snapshot.Index, snapshot.Values, snapshot.Times
	for user, earlier := range snapshot.Earlier {
		for _, e := range earlier {
			ratings.Earlier[user] = append(ratings.Earlier[user], model.Event{Time: e.Time, Item: e.Item, Value: e.Value})
		}
	}
	return ratings
}

func unpack(reader rows.Reader, items []string) model.Ratings {
	ratings := model.Ratings{Items: items, Earlier: map[int32][]model.Event{}}
	for user := range reader.Users() {
		var read rows.Row
		reader.ReadEvents(user, &read)
		ratings.Users = append(ratings.Users, reader.UserID(user))
		ratings.Index = append(ratings.Index, read.Items)
		ratings.Values = append(ratings.Values, read.Values)
		ratings.Times = append(ratings.Times, read.Times)
		for _, e := range read.Earlier {
			ratings.Earlier[int32(user)] = append(ratings.Earlier[int32(user)], model.Event(e))
		}
	}
	return ratings
}

// describe lists every event by its ids. Times from arrival on count as one, as only their order matters.
func describe(r model.Ratings, arrival int64) (lines []string) {
	for u, user := range r.Users {
		for e, item := range r.Index[u] {
			lines = append(lines, fmt.Sprint(user, r.Items[item], " is ", r.Values[u][e], min(r.Times[u][e], arrival)))
		}
		for _, e := range r.Earlier[int32(u)] {
			lines = append(lines, fmt.Sprint(user, r.Items[e.Item], " was ", e.Value, min(e.Time, arrival)))
		}
	}
	slices.Sort(lines)
	return lines
}

// randomRows has few pairs and few times, so that there are many repeats and ties.
func randomRows(random *rand.Rand, arrivalSeconds int64) []row {
	rows := make([]row, 1+random.IntN(600))
	users, items, times := 1+random.IntN(8), 1+random.IntN(30), 1+random.Int64N(60)
	if random.IntN(4) == 0 {
		users = 3 * blockUsers
	}
	deletions, untimed := random.IntN(3), random.IntN(3)
	for place := range rows {
		r := row{
			User:    fmt.Sprint("u", random.IntN(users)),
			Item:    fmt.Sprint("é", random.IntN(items)),
			Rating:  float32(1 + random.IntN(3)),
			Seconds: arrivalSeconds - 1 - random.Int64N(times),
			Type:    "view",
			place:   int64(place),
		}
		if random.IntN(4) == 0 {
			r.Type = []string{"purchase", "purchase", "dislike"}[random.IntN(3)]
		}
		if random.IntN(40) < deletions {
			r.Type = "unsave"
		}
		if random.IntN(10) < untimed {
			r.Seconds = 0
		}
		rows[place] = r
	}
	return rows
}

func weightsOf(t *testing.T, options ingest.Options) map[string]store.Weight {
	parser, err := ingest.NewParser(options)
	must(t, err)
	return parser.Weights()
}

func TestAShuffledPartitionHoldsWhatAStoreWould(t *testing.T) {
	const arrivalSeconds, arrival = 1_700_000_000, 1_700_000_000e9
	for repeats, options := range map[store.Repeats]ingest.Options{
		store.ReplaceRepeats: {EventTypes: map[string]string{"*": "rate", "unsave": "delete"}},
		store.KeepRepeats:    {Implicit: true},
		store.SumRepeats: {
			Implicit:   true,
			EventTypes: map[string]string{"view": "1.5", "purchase": "8", "dislike": "dislike", "unsave": "delete"},
		},
	} {
		for seed := range uint64(40) {
			random := rand.New(rand.NewPCG(seed, 0))
			rows := randomRows(random, arrivalSeconds)
			want := describe(stored(t, rows, options, repeats, arrival), arrival)

			random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			p := newPartition(options, history.Rules{Repeats: history.Repeats(repeats), Weights: weightsOf(t, options)})
			must(t, p.read(bytes.NewReader(framesOf(t, rows, 100))))
			items := slices.SortedFunc(slices.Values(append(p.items.IDs, "another worker's")), cmp.Compare)
			if got := describe(unpack(p.resolve(items, arrival), items), arrival); !slices.Equal(got, want) {
				t.Fatalf("%s, seed %d: the partition has\n%q\nand a store\n%q", repeats, seed, got, want)
			}
		}
	}
}
