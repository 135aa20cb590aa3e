package users

import (
	"hash/maphash"
	"strings"
	"sync"
)

const (
	cacheShards = 16
	// slotBytes is what an entry costs besides its key and its value.
	slotBytes = 96
)

// cache keeps the users solved from one model, each until they rate again.
// It evicts at random when full: a hit then writes nothing, so readers share
// a lock, and a miss costs only one row solve.
type cache struct {
	seed       maphash.Seed
	shardBytes int // the most that one shard of several users may hold
	shards     [cacheShards]shard
}

// shard is the part of a cache that one lock guards.
type shard struct {
	mu    sync.RWMutex
	users map[string]*User
	bytes int // the sum of entryBytes over users
}

func newCache(bytes int) *cache {
	c := &cache{seed: maphash.MakeSeed(), shardBytes: bytes / cacheShards}
	for i := range c.shards {
		c.shards[i].users = map[string]*User{}
	}
	return c
}

func (c *cache) shard(id string) *shard {
	return &c.shards[maphash.String(c.seed, id)%cacheShards]
}

// get returns nil unless the user is kept as they were at this revision of their ratings.
func (c *cache) get(id string, revision uint64) *User {
	s := c.shard(id)
	s.mu.RLock()
	user := s.users[id]
	s.mu.RUnlock()
	if user == nil || user.revision != revision {
		return nil
	}
	return user
}

// put keeps a user, and evicts others to make room. A user who is larger than a whole
// shard is kept alone in it, because such users cost the most to solve again.
func (c *cache) put(id string, user *User) {
	size := entryBytes(id, user)
	s := c.shard(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove(id)
	s.evictDownTo(c.shardBytes - size)
	// The id may be a part of a long URL, which the key must not keep alive.
	s.users[strings.Clone(id)] = user
	s.bytes += size
}

func (s *shard) evictDownTo(bytes int) {
	for id := range s.users { // a map's order is random
		if s.bytes <= bytes {
			return
		}
		s.remove(id)
	}
}

func (s *shard) remove(id string) {
	if user, ok := s.users[id]; ok {
		s.bytes -= entryBytes(id, user)
		delete(s.users, id)
	}
}

func entryBytes(id string, user *User) int { return slotBytes + len(id) + user.bytes() }
