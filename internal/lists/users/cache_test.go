package users

import (
	"fmt"
	"testing"

	"fancl/model"
)

func TestTheCacheEvictsToStayWithinItsBytes(t *testing.T) {
	const limit, users = 256 << 10, 5000
	user := &User{History: &model.History{}, revision: 7}
	c := newCache(limit)
	for i := range users {
		id := fmt.Sprint(i)
		c.put(id, user)
		if c.get(id, user.revision) != user || c.get(id, user.revision+1) != nil {
			t.Fatalf("user %s is not kept at their revision alone", id)
		}
	}
	held := 0
	for i := range users {
		id := fmt.Sprint(i)
		if c.get(id, user.revision) != nil {
			held += entryBytes(id, user)
		}
	}
	if held > limit || held < limit/2 {
		t.Errorf("the cache holds %d bytes, want nearly %d and no more", held, limit)
	}
}

func TestAUserLargerThanAShardIsKeptUntilOthersNeedIt(t *testing.T) {
	small := &User{History: &model.History{}}
	giant := &User{History: &model.History{}, revision: 7}
	c := newCache(cacheShards * (entryBytes("giant", giant) - 1))
	c.put("giant", giant)
	if c.get("giant", giant.revision) != giant {
		t.Fatal("the user would be solved again for each query")
	}
	for i := range 1000 {
		c.put(fmt.Sprint(i), small)
	}
	if c.get("giant", giant.revision) != nil {
		t.Error("the user was never evicted")
	}
}
