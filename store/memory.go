package store

import (
	"crypto/sha256"
	"math"
	"sync"
	"sync/atomic"
)

// memory is what the blocks add up to. Once it is loaded only the encoder adds
// ids, so the encoder alone looks them up without mu.
type memory struct {
	mu           sync.RWMutex
	users, items idTable
	rows         []row
	totals       []itemTotal
	graves       map[digest]*grave
	salt         []byte

	// Lists check every candidate's description, so these are read without a lock.
	descriptions atomic.Pointer[[]atomic.Pointer[Description]]
	described    atomic.Uint64

	ratings, raters, ratedItems int64
	sum                         float64
	remembered                  int64 // deletions and descriptions
	changes                     int64
	journal                     journal
	epoch                       atomic.Uint64 // counts snapshots

	touched uint64 // keeps loads that only warm the cache from being optimised away
}

type itemTotal struct {
	count int64
	sum   float64
}

// digest stands for a user in their deletions, which outlive their id on disk.
type digest [16]byte

// grave is a user's deletions. Events older than one are ignored.
type grave struct {
	all   int64
	items map[int32]int64
}

func (g *grave) covers(item int32, time int64) bool {
	deleted, found := g.items[item]
	return time < g.all || found && time < deleted
}

func newMemory(salt []byte) *memory {
	m := &memory{users: newIDTable(), items: newIDTable(), graves: map[digest]*grave{}, salt: salt}
	m.descriptions.Store(new([]atomic.Pointer[Description]))
	return m
}

func (m *memory) digest(user []byte) digest {
	sum := sha256.Sum256(append(m.salt[:len(m.salt):len(m.salt)], user...))
	return digest(sum[:])
}

func (m *memory) graveOf(user []byte) *grave {
	if len(m.graves) == 0 {
		return nil
	}
	return m.graves[m.digest(user)]
}

// numbers also counts the ids of a commit that failed.
func (m *memory) numbers() int32 { return int32(max(len(m.rows), len(m.totals))) }

func (m *memory) addUser(id []byte, number int32) {
	m.users.add(id, number)
	m.rows = extended(m.rows, len(m.users.ids))
}

func (m *memory) addItem(id []byte, number int32) {
	m.items.add(id, number)
	m.totals = extended(m.totals, len(m.items.ids))
}

// warm loads what the ratings will need. In loops this plain, the CPU waits for
// many cache misses at once.
func (m *memory) warm(records []userRecord) {
	var sum uint64
	for i := range records {
		sum += uint64(m.rows[records[i].user].size)
	}
	for i := range records {
		if r := &m.rows[records[i].user]; r.size < r.capacity {
			word, _ := r.filter(records[i].item)
			sum += *word + r.words[r.size] + r.words[r.capacity+r.size/2] + r.words[r.capacity+(r.capacity+r.size)/2]
		}
	}
	m.touched += sum
}

func (m *memory) knows(user, item int32) (bool, bool) {
	return uint(user) < uint(len(m.rows)), uint(item) < uint(len(m.totals))
}

func (m *memory) applyToUsers(records []userRecord, forgets []record) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i := range records {
		if user, item := m.knows(records[i].user, records[i].item); !user || !item && !records[i].isDeletion() {
			return errBadRecord
		}
	}
	defer m.journal.publish()
	m.warm(records)
	for i := range records {
		if rec := &records[i]; !rec.isDeletion() {
			m.rate(rec)
		} else if !m.forget(&forgets[rec.item]) {
			return errBadRecord
		}
	}
	return nil
}

// apply takes the records that applyToUsers does not.
func (m *memory) apply(records []record, limit int32) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i := range records {
		rec := &records[i]
		switch _, knownItem := m.knows(rec.user, rec.item); {
		case rec.kind == kindUser && m.users.define(rec.text, rec.user, limit, m.addUser):
			m.rows[rec.user].grave = m.graveOf(rec.text)
		case rec.kind == kindItem && m.items.define(rec.text, rec.item, limit, m.addItem):
		case rec.kind == kindForget && m.forget(rec):
		case rec.kind >= kindTitle && rec.kind <= kindHidden && knownItem:
			m.describe(rec)
		default:
			return errBadRecord
		}
	}
	return nil
}

// define adds an id unless it has this number already, and reports whether it has now.
func (t *idTable) define(id []byte, number, limit int32, add func([]byte, int32)) bool {
	if number < 0 || number >= limit || len(id) == 0 {
		return false
	}
	if known := t.find(id); known != none || int(number) < len(t.ids) && t.ids[number] != "" {
		return known == number
	}
	add(id, number)
	return true
}

// revise notes that a user's row differs from what it was.
func (m *memory) revise(user int32) { m.rows[user].revision = m.journal.add(user) }

// count adds a rating to the totals, or with a sign of -1 takes it off.
func (m *memory) count(item int32, value float32, sign int64) {
	total := &m.totals[item]
	if total.count == 0 {
		m.ratedItems++
	}
	total.count += sign
	total.sum += float64(sign) * float64(value)
	m.ratings += sign
	m.sum += float64(sign) * float64(value)
	if total.count == 0 {
		m.ratedItems--
		total.sum = 0
	}
}

func (m *memory) rate(rec *userRecord) {
	r := &m.rows[rec.user]
	if r.grave != nil {
		if r.grave.covers(rec.item, rec.time) {
			return
		}
		if _, found := r.grave.items[rec.item]; found {
			delete(r.grave.items, rec.item)
			m.remembered--
		}
	}
	at := r.find(rec.item)
	if at < 0 {
		if r.size == 0 {
			m.raters++
		}
		r.add(rec.item, rec.value, rec.time, m.epoch.Load())
		m.count(rec.item, rec.value, 1)
		m.changes++
		m.revise(rec.user)
		return
	}
	time, value := r.times()[at], r.values()[at]
	if rec.time < time || rec.time == time && rec.value == value {
		return
	}
	r.own(m.epoch.Load())
	r.times()[at], r.values()[at] = rec.time, rec.value
	m.revise(rec.user)
	if rec.value != value {
		m.count(rec.item, value, -1)
		m.count(rec.item, rec.value, 1)
		m.changes++
	}
}

// forget reports whether the record is sound.
func (m *memory) forget(rec *record) bool {
	if _, knownItem := m.knows(rec.user, rec.item); len(rec.text) != len(digest{}) || !knownItem && rec.item != none {
		return false
	}
	g := m.graves[digest(rec.text)]
	if g == nil {
		g = &grave{all: math.MinInt64}
		m.graves[digest(rec.text)] = g
		m.remembered++
	}
	m.remembered -= int64(len(g.items))
	if rec.item == none {
		g.all = max(g.all, rec.time)
		for item, time := range g.items {
			if time <= g.all {
				delete(g.items, item)
			}
		}
	} else if !g.covers(rec.item, rec.time) {
		if g.items == nil {
			g.items = map[int32]int64{}
		}
		g.items[rec.item] = rec.time
	}
	m.remembered += int64(len(g.items))
	if rec.user == none {
		return true
	}
	r := &m.rows[rec.user]
	r.grave = g
	first, last := 0, int(r.size)-1
	if rec.item != none {
		first = r.find(rec.item)
		last = first
	}
	for at := last; at >= max(first, 0); at-- {
		if r.times()[at] <= rec.time {
			m.count(r.items()[at], r.values()[at], -1)
			m.changes++
			m.revise(rec.user)
			if r.remove(at, m.epoch.Load()); r.size == 0 {
				m.raters--
			}
		}
	}
	return true
}

func (m *memory) describe(rec *record) {
	all := *m.descriptions.Load()
	if int(rec.item) >= len(all) {
		larger := make([]atomic.Pointer[Description], 2*int(rec.item)+1)
		for i := range all {
			larger[i].Store(all[i].Load())
		}
		all = larger
		m.descriptions.Store(&larger)
	}
	d, field := Description{times: [3]int64{math.MinInt64, math.MinInt64, math.MinInt64}}, rec.kind-kindTitle
	if old := all[rec.item].Load(); old != nil {
		d = *old
	}
	if rec.time < d.times[field] {
		return
	}
	if d.times[field] == math.MinInt64 {
		m.remembered++
	}
	switch d.times[field] = rec.time; rec.kind {
	case kindTitle:
		d.Title = string(rec.text)
	case kindCategories:
		d.Categories = decodeTexts(rec.text)
	default:
		d.Hidden = len(rec.text) > 0
	}
	all[rec.item].Store(&d)
	m.described.Add(1)
}
