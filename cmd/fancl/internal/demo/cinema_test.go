package demo

import (
	"testing"
	"time"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
	"fancl/internal/lists/replay"
	"fancl/model"
	"fancl/store"
)

// openingRatingsUpTo returns the demo's ratings, as a replay takes them.
func openingRatingsUpTo(c *Cinema, now time.Time) (ratings []replay.Event) {
	for _, e := range c.Opening(now) {
		if e.Op == store.OpRate {
			rating := replay.Event{User: string(e.User), Item: string(e.Item), Value: e.Rating, Time: e.Time}
			ratings = append(ratings, rating)
		}
	}
	return ratings
}

func TestSequelsFollowLikedFilms(t *testing.T) {
	c, now := NewCinema(), time.Unix(1_700_000_000, 0)
	ratings := openingRatingsUpTo(c, now)
	sequels := map[string]string{}
	for i, f := range c.films {
		if f.sequel != noSequel {
			sequels[string(id(i))] = string(id(f.sequel))
		}
	}
	latest := map[string]replay.Event{}
	chances, taken := 0, 0
	for _, e := range ratings {
		if e.Time >= now.UnixNano() {
			t.Fatalf("%+v is in the future", e)
		}
		if before := latest[e.User]; before.Value >= likedStars && sequels[before.Item] != "" {
			chances++
			if e.Item == sequels[before.Item] {
				taken++
			}
		}
		latest[e.User] = e
	}
	if chances < len(ratings)/10 || taken < chances/2 {
		t.Errorf("%d of %d sequels were seen next, in %d ratings", taken, chances, len(ratings))
	}
}

func TestPremieresTrendAndFanclGainsOnThem(t *testing.T) {
	plan := replay.Stream(openingRatingsUpTo(NewCinema(), time.Unix(1_700_000_000, 0)), nil, false)
	trending, err := replay.Trending(t.Context(), plan, 10)
	if err != nil {
		t.Fatal(err)
	}
	recent, ever := ndcg(t, plan, trending), ndcg(t, plan, replay.MostPopular(plan))
	if recent < 2*ever {
		t.Errorf("trending has an NDCG of %.4f, and most popular %.4f", recent, ever)
	}

	if testing.Short() {
		return
	}
	pipeline, err := replay.OpenPipeline(t.Context(), t.TempDir(), plan, replay.DefaultSettings(false))
	if err != nil {
		t.Fatal(err)
	}
	defer pipeline.Close()
	ours := ndcg(t, plan, pipeline)
	t.Logf("NDCG@10 %.4f, trending %.4f, most popular %.4f", ours, recent, ever)
	// Taste alone gains a quarter.
	if ours < 2*recent {
		t.Error("the demo should show fancl at twice the score of trending")
	}
}

func ndcg(t *testing.T, plan replay.Plan, r replay.Recommender) float64 {
	t.Helper()
	scores, err := replay.Run(t.Context(), plan, r, 10, nil)
	if err != nil {
		t.Fatal(err)
	}
	return scores.NDCG
}

func TestTheTrickleOutlastsTheCatalogue(t *testing.T) {
	c := NewCinema()
	c.Opening(time.Unix(1_700_000_000, 0))
	if c.showing == len(c.films) {
		t.Error("no premiere is left for the trickle")
	}
	for c.clock < premiereEvery*len(c.films) {
		for _, e := range c.NextRatings() {
			if string(e.User) == SampleUser || e.Rating < 1 || e.Rating > 5 {
				t.Fatalf("%+v", e)
			}
		}
	}
}

// Everyone sees a premiere, so by events alone it is most like the other premieres of its time.
func TestATrendingFilmIsMostLikeItsOwnGenre(t *testing.T) {
	db, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	events := NewCinema().Opening(time.Unix(1_700_000_000, 0))
	for i := range events {
		events[i].Time = max(events[i].Time, 1)
	}
	if err := db.Write(store.Batch{Events: events}); err != nil {
		t.Fatal(err)
	}
	s := db.Snapshot()
	all := model.Ratings{Users: s.Users, Items: s.Items, Index: s.Index, Values: s.Values, Times: s.Times}
	fitted, _, err := model.Train(t.Context(), all, model.Options{})
	if err != nil {
		t.Fatal(err)
	}
	engine := recommend.New(db, false)
	engine.Serve(fitted, api.Model{Version: 1})
	for _, film := range engine.View().Recommend(recommend.Request{Kind: recommend.Trending, N: 10}).Items {
		alike := 0
		for _, other := range engine.View().Recommend(recommend.Request{Kind: recommend.Similar, Items: []string{film.ID}, N: 10}).Items {
			if other.Categories[0] == film.Categories[0] {
				alike++
			}
		}
		if alike < 6 {
			t.Errorf("only %d of the ten films most like %q are of its genre", alike, film.Title)
		}
	}
}
