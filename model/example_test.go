package model_test

import (
	"context"
	"fmt"
	"log"

	"fancl/model"
)

// filmRatings returns ratings by two kinds of viewers. Each gives five stars to the
// films of their kind, and one star to one of the others.
func filmRatings() (list []model.Rating) {
	kinds := [2][]string{{"Alien", "Dune", "Solaris"}, {"Amelie", "Emma", "Notting Hill"}}
	for n := range 60 {
		user := fmt.Sprint("user", n)
		for _, film := range kinds[n%2] {
			list = append(list, model.Rating{User: user, Item: film, Value: 5})
		}
		list = append(list, model.Rating{User: user, Item: kinds[1-n%2][n%3], Value: 1})
	}
	return list
}

// A visitor needs no training run: the model solves them from their ratings.
func Example() {
	m, _, err := model.Train(context.Background(), model.Collect(filmRatings()), model.Options{})
	if err != nil {
		log.Fatal(err)
	}
	alien, _ := m.Item("Alien")
	dune, _ := m.Item("Dune")
	visitor := m.Profile([]int32{alien, dune}, []float32{5, 5})

	best := visitor.Top(model.Query{N: 1})[0]
	fmt.Println(m.Items()[best.Item], best.Rating > 4)
	// Output: Solaris true
}

// A later run starts from the last model, and its report says whether to serve the new one.
func ExampleTrain() {
	ctx, ratings := context.Background(), filmRatings()
	served, _, err := model.Train(ctx, model.Collect(ratings), model.Options{})
	if err != nil {
		log.Fatal(err)
	}

	ratings = append(ratings, model.Rating{User: "newcomer", Item: "Emma", Value: 9999})
	next, report, err := model.Train(ctx, model.Collect(ratings), model.Options{Previous: served})
	if err != nil {
		log.Fatal(err)
	}
	if report.Refusal == "" {
		served = next
	}
	fmt.Println("warm:", report.Warm)
	fmt.Println("left out:", report.LeftOut.FirstStrays)
	fmt.Println("highest rating:", served.Info().High)
	// Output:
	// warm: true
	// left out: [{newcomer Emma 9999}]
	// highest rating: 5
}

func ExampleUnmarshal() {
	m, _, err := model.Train(context.Background(), model.Collect(filmRatings()), model.Options{})
	if err != nil {
		log.Fatal(err)
	}
	data, err := m.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}
	loaded, err := model.Unmarshal(data)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(loaded.Items()), "items,", loaded.Info().Ratings, "ratings")
	// Output: 6 items, 240 ratings
}
