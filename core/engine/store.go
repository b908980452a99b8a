package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/keyhash"
)

// logical is a logical partition: an index of slots that all regions share.
type logical struct {
	shard *shard
	key   item.Value
	hash  uint64
	slots []*slot // In the order first written.
	bytes int64   // As confirmed at the hub.

	// holders lists, for a unique key's value, at least the slots that hold it in some region.
	holders      map[item.Value][]*slot
	holdersCount int
}

// slot is the place of one id. A region reads and writes only its own cell.
type slot struct {
	logical *logical
	id      string
	cells   []cell
	staged  *record // What the ruling in progress has decided for it.
	story   story
}

type slotKey struct {
	logical *logical
	id      string
}

// cell is one region's state of one item.
type cell struct {
	confirmed *record
	tentative []*version // The region's own writes that the hub has yet to answer, oldest first.
	past      []snapshot // What the slower replicas still show, oldest first.
}

// snapshot is a cell as it was before the change with a site's sequence number.
type snapshot struct {
	before    uint64
	confirmed *record
	latest    *version
}

func (c *cell) latest() *version {
	if len(c.tentative) > 0 {
		return c.tentative[len(c.tentative)-1]
	}
	return c.confirmed.held()
}

// asOf returns the cell as a replica shows it that has applied the given number of changes.
func (c *cell) asOf(seq uint64) snapshot {
	if i, _ := slices.BinarySearchFunc(c.past, seq+1, func(s snapshot, seq uint64) int { return cmp.Compare(s.before, seq) }); i < len(c.past) {
		return c.past[i]
	}
	return snapshot{confirmed: c.confirmed, latest: c.latest()}
}

func (sl *slot) cell(region int) *cell {
	for region >= len(sl.cells) {
		sl.cells = append(sl.cells, cell{})
	}
	return &sl.cells[region]
}

func compareSlots(a, b *slot) int {
	return cmp.Or(strings.Compare(a.logical.key.String(), b.logical.key.String()), strings.Compare(a.id, b.id))
}

// find returns a logical partition without keeping it, so that reads cost no memory.
func (s *shard) find(key item.Value) *logical {
	if p := s.logicals[key]; p != nil {
		return p
	}
	return &logical{shard: s, key: key, hash: keyhash.Prefix(key)}
}

func (s *shard) logical(key item.Value) *logical {
	p := s.logicals[key]
	if p == nil {
		p = s.find(key)
		s.logicals[key], s.order = p, append(s.order, p)
	}
	return p
}

func (p *logical) find(id string) *slot { return p.shard.slots[slotKey{p, id}] }

func (p *logical) slot(id string) *slot {
	sl := p.find(id)
	if sl == nil {
		// The id is cloned because it is part of an item's text, which it would keep alive.
		sl = &slot{logical: p, id: strings.Clone(id), cells: make([]cell, len(p.shard.sites))}
		p.shard.slots[slotKey{p, sl.id}], p.slots = sl, append(p.slots, sl)
	}
	return sl
}

// index notes that a slot holds a version's unique values. Stale notes are dropped by
// rebuilding the index whenever it has outgrown what the regions can hold.
func (sl *slot) index(v *version) {
	if v == nil || len(v.uniques) == 0 {
		return
	}
	p := sl.logical
	if p.holders == nil || len(p.holders) > 2*p.holdersCount+4*len(p.slots)+16 {
		p.holders = map[item.Value][]*slot{}
		for _, other := range p.slots {
			other.note(other.staged.held())
			for i := range other.cells {
				other.note(other.cells[i].confirmed.held())
				other.note(other.cells[i].latest())
			}
		}
		p.holdersCount = len(p.holders)
	}
	sl.note(v)
}

func (sl *slot) note(v *version) {
	if v == nil {
		return
	}
	for _, value := range v.uniques {
		if holders := sl.logical.holders[value]; !slices.Contains(holders, sl) {
			sl.logical.holders[value] = append(holders, sl)
		}
	}
}

// candidates returns at least the slots that hold one of the values.
func (p *logical) candidates(uniques []item.Value) []*slot {
	var slots []*slot
	for _, value := range uniques {
		for _, sl := range p.holders[value] {
			if !slices.Contains(slots, sl) {
				slots = append(slots, sl)
			}
		}
	}
	return slots
}

// view is a logical partition as the primary replica of a region shows it.
type view struct {
	logical *logical
	region  int
}

func (v view) of(sl *slot) item.Value {
	if sl == nil {
		return item.Value{}
	}
	return sl.cell(v.region).latest().body()
}

func (v view) Item(id string) item.Value { return v.of(v.logical.find(id)) }

func (v view) Items() []item.Value { return itemsOf(v.logical.slots, v.of) }

func (v view) Candidates(body item.Value) []item.Value {
	return itemsOf(v.logical.candidates(v.logical.shard.container.UniqueValues(body)), v.of)
}

func itemsOf(slots []*slot, of func(*slot) item.Value) []item.Value {
	items := make([]item.Value, 0, len(slots))
	for _, sl := range slots {
		if it := of(sl); it.Defined() {
			items = append(items, it)
		}
	}
	return items
}
