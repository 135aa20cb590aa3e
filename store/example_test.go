package store_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"fancl/store"
)

// openTemporary returns a store in a new folder, and a function that removes it.
func openTemporary(options store.Options) (s *store.Store, remove func()) {
	dir, err := os.MkdirTemp("", "store")
	if err != nil {
		log.Fatal(err)
	}
	s, err = store.OpenWith(context.Background(), dir, options)
	if err != nil {
		log.Fatal(err)
	}
	return s, func() {
		s.Close()
		os.RemoveAll(dir)
	}
}

// A pair's latest event wins, in whatever order the events arrive.
func Example() {
	s, remove := openTemporary(store.Options{})
	defer remove()

	err := s.Write(store.Batch{Events: []store.Event{
		{User: []byte("ann"), Item: []byte("alien"), Rating: 5, Time: 200},
		{User: []byte("ann"), Item: []byte("alien"), Rating: 2, Time: 100},
		{User: []byte("ann"), Item: []byte("brazil"), Rating: 4, Time: 300},
	}})
	if err != nil {
		log.Fatal(err)
	}

	ratings := s.Ratings("ann")
	for i, item := range ratings.Items {
		fmt.Println(s.ItemIDs()[item], ratings.Values[i])
	}
	// Output:
	// alien 5
	// brazil 4
}

// A deletion is remembered, so a replay does not undo it.
func ExampleStore_Deletion() {
	s, remove := openTemporary(store.Options{})
	defer remove()

	rating := store.Batch{Events: []store.Event{{User: []byte("ann"), Item: []byte("alien"), Rating: 5, Time: 100}}}
	if err := s.Write(rating); err != nil {
		log.Fatal(err)
	}
	deletion := store.Batch{Events: s.Deletion("ann", "", 200)}
	if err := s.Write(deletion, rating); err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Stats().Ratings)
	// Output: 0
}

// Under SumRepeats a view and a purchase add up, and the purchase counts once though it comes twice.
func ExampleOpenWith() {
	s, remove := openTemporary(store.Options{Repeats: store.SumRepeats})
	defer remove()

	view := store.Event{User: []byte("ann"), Item: []byte("kettle"), Rating: 1, Time: 100}
	purchase := store.Event{User: []byte("ann"), Item: []byte("kettle"), Rating: 8, Time: 200}
	if err := s.Write(store.Batch{Events: []store.Event{purchase, view, purchase}}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Ratings("ann").Values)
	// Output: [9]
}
