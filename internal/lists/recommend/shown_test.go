package recommend

import (
	"slices"
	"testing"
	"time"

	"fancl/store"
)

func TestWhatAUserPassedOverSinksOnTheirNextVisit(t *testing.T) {
	for name, f := range map[string]*fixture{"a model": trainedFixture(t), "no model": newFixture(t)} {
		if name == "no model" {
			f.write(rate("x", "1", 5), rate("x", "2", 5), rate("x", "3", 5), rate("x", "4", 5), rate("x", "5", 5), rate("x", "6", 5))
		}
		own, others := Request{User: "a0", N: 3}, Request{User: "a1", N: 3}
		first, othersFirst := f.list(own), f.list(others)
		visit := func() {
			f.clock += int64(time.Hour)
			f.write(store.Event{Op: store.OpShown, User: []byte("a0"), Shown: &store.Shown{Items: first[:1]}})
		}
		visit()
		expectIDs(t, name+", loaded again", f.list(own), first...)
		for range 8 {
			visit()
		}
		next := f.list(own)
		if !slices.Equal(next[:2], first[1:]) || slices.Contains(next, first[0]) {
			t.Errorf("%s: %v became %v", name, first, next)
		}
		expectIDs(t, name+", another user", f.list(others), othersFirst...)
		pages := slices.Concat(next, f.list(Request{User: "a0", N: 3, Offset: 3}))
		expectIDs(t, name+", two pages", pages, f.list(Request{User: "a0", N: 6})...)

		sources := f.engine.View().Sources("a0", first[0])
		if last := sources[len(sources)-1]; last.Source != "shown" || last.Weight >= 0 {
			t.Errorf("%s: the explanation ends with %+v", name, last)
		}

		f.clock += int64(29 * 24 * time.Hour)
		visit()
		expectIDs(t, name+", a month later", f.list(own), first...)
	}
}
