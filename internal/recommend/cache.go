package recommend

import (
	"hash/maphash"
	"strings"
	"sync"
)

const (
	cacheShards = 16
	// slotBytes is what an entry costs besides its taste and its key.
	slotBytes = 96
)

// cache keeps the tastes solved from one model, each until its user rates
// again. It evicts at random when full: a hit then writes nothing, so readers
// share a lock, and a miss costs only one row solve.
type cache struct {
	seed       maphash.Seed
	shardBytes int
	shards     [cacheShards]shard
}

type shard struct {
	mu     sync.RWMutex
	tastes map[string]*taste
	bytes  int
}

func newCache(bytes int) *cache {
	c := &cache{seed: maphash.MakeSeed(), shardBytes: bytes / cacheShards}
	for i := range c.shards {
		c.shards[i].tastes = map[string]*taste{}
	}
	return c
}

func (c *cache) shard(user string) *shard {
	return &c.shards[maphash.String(c.seed, user)%cacheShards]
}

// get returns nil unless the user's taste at this revision is kept.
func (c *cache) get(user string, revision uint64) *taste {
	s := c.shard(user)
	s.mu.RLock()
	t := s.tastes[user]
	s.mu.RUnlock()
	if t == nil || t.revision != revision {
		return nil
	}
	return t
}

func (c *cache) put(user string, t *taste) {
	size := entrySize(user, t)
	if size > c.shardBytes {
		return
	}
	s := c.shard(user)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove(user)
	for victim := range s.tastes { // a map's order is random
		if s.bytes+size <= c.shardBytes {
			break
		}
		s.remove(victim)
	}
	// The id may be a part of a long URL, which the key must not keep alive.
	s.tastes[strings.Clone(user)] = t
	s.bytes += size
}

func (s *shard) remove(user string) {
	if t := s.tastes[user]; t != nil {
		s.bytes -= entrySize(user, t)
		delete(s.tastes, user)
	}
}

func entrySize(user string, t *taste) int { return slotBytes + len(user) + t.bytes() }
