package engine

import (
	"fmt"
	"slices"
	"sort"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/keyhash"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

const hashEnd = 1 << 62 // As in the service, the hash of a key starts with two zero bits.

// Container is a container of the account.
type Container struct {
	*partition.Scope

	// Resolver is the procedure that a Custom policy names. While it is nil the procedure is
	// missing, and conflicts go to the feed. It may be changed at any time.
	Resolver conflict.Resolver

	// Fields helps to tell what a conflict did to a write's changes. Set it before the first write.
	Fields []Field

	shards    []*shard
	ranges    []*Range // In the order of their hashes.
	rangesMax int      // One more than the highest id issued.
	feed      feed
	dropped   bool
}

// Range is a physical partition: a range of the hashes of partition keys.
type Range struct {
	ID      string
	Parents []string // The ranges that it was split from, oldest first.

	low, high uint64
	shard     *shard   // The halves of a split range go on sharing its log.
	budgets   []budget // By region.
}

// Bounds returns the range's minInclusive and maxExclusive.
func (r *Range) Bounds() (low, high string) {
	low, high = fmt.Sprintf("%016X", r.low), fmt.Sprintf("%016X", r.high)
	if r.low == 0 {
		low = ""
	}
	if r.high == hashEnd {
		high = "FF"
	}
	return low, high
}

func (r *Range) holds(p *logical) bool { return r.low <= p.hash && p.hash < r.high }

// CreateContainer adds a container to every region, or refuses it as the service would.
func (e *Engine) CreateContainer(settings account.Container) (*Container, *partition.Error) {
	if problems := settings.Validate(e.config.Account.API); len(problems) > 0 {
		return nil, refuse(status.BadRequest, 0, "%s; %s", problems[0].Message, problems[0].Fix)
	}
	if e.FindContainer(settings.Database, settings.ID) != nil {
		return nil, refuse(status.Conflict, 0, "a container with the id %q already exists", settings.ID)
	}
	e.created++
	c := &Container{Scope: partition.NewScope(settings, e.DatabaseNumber(settings.Database), e.created)}
	c.rangesMax = settings.PhysicalPartitions()
	for i := range c.rangesMax {
		width := hashEnd / uint64(c.rangesMax)
		r := &Range{ID: strconv.Itoa(i), low: uint64(i) * width, high: uint64(i+1) * width, shard: e.newShard(c)}
		c.shards, c.ranges = append(c.shards, r.shard), append(c.ranges, r)
	}
	c.ranges[len(c.ranges)-1].high = hashEnd
	e.containers = append(e.containers, c)
	return c, nil
}

// DatabaseNumber returns the number, from 1, that is in the rids of a database's containers.
func (e *Engine) DatabaseNumber(name string) uint32 {
	if !slices.Contains(e.databases, name) {
		e.databases = append(e.databases, name)
	}
	return uint32(slices.Index(e.databases, name)) + 1
}

// DropContainer deletes a container from every region.
func (e *Engine) DropContainer(c *Container) {
	c.dropped = true
	for _, s := range c.shards {
		e.failWaiters(s, func(waiter) bool { return true }, refuse(status.NotFound, 0, "the container was deleted"))
	}
	e.containers = slices.DeleteFunc(slices.Clone(e.containers), func(other *Container) bool { return other == c })
}

// Containers lists the containers in the order created. The caller must not change the list.
func (e *Engine) Containers() []*Container { return e.containers }

// FindContainer returns a container, or nil.
func (e *Engine) FindContainer(database, id string) *Container {
	for _, c := range e.containers {
		if c.Database == database && c.ID == id {
			return c
		}
	}
	return nil
}

// Ranges lists the physical partitions in order. The caller must not change the list.
func (c *Container) Ranges() []*Range { return c.ranges }

// RangeOf returns the physical partition that holds a partition key.
func (c *Container) RangeOf(key item.Value) *Range {
	if len(c.ranges) == 1 {
		return c.ranges[0]
	}
	hash := keyhash.Prefix(key)
	return c.ranges[sort.Search(len(c.ranges), func(i int) bool { return hash < c.ranges[i].high })]
}

// FindRange returns a physical partition. One that has been split gives 410.
func (c *Container) FindRange(id string) (*Range, *partition.Error) {
	for _, r := range c.ranges {
		if r.ID == id {
			return r, nil
		}
		if slices.Contains(r.Parents, id) {
			return nil, refuse(status.Gone, status.SubRangeGone, "the partition key range %s has been split", id)
		}
	}
	return nil, refuse(status.NotFound, 0, "there is no partition key range %.40q", id)
}

// Split halves a physical partition. Session tokens and change feed positions of the parent
// hold for both halves.
func (c *Container) Split(id string) *partition.Error {
	parent, err := c.FindRange(id)
	if err != nil {
		return err
	}
	if len(c.ranges) >= account.MaxPartitions || parent.high-parent.low < 2 {
		return refuse(status.BadRequest, 0, "the range %s cannot be split any further", id)
	}
	half := func(low, high uint64) *Range {
		c.rangesMax++
		return &Range{ID: strconv.Itoa(c.rangesMax - 1), Parents: append(slices.Clip(parent.Parents), id), low: low, high: high, shard: parent.shard}
	}
	at, middle := slices.Index(c.ranges, parent), parent.low+(parent.high-parent.low)/2
	c.ranges = slices.Replace(slices.Clone(c.ranges), at, at+1, half(parent.low, middle), half(middle, parent.high))
	return nil
}

// Load stores an item as confirmed in every region. It is for setting an account up, before
// the first request.
func (e *Engine) Load(c *Container, body item.Value) *partition.Error {
	key := c.KeyOf(body)
	s := c.RangeOf(key).shard
	p := s.logical(key)
	tx := partition.Begin(c.Scope, key, view{p, e.hub}, e.mint(e.hub))
	if _, err := tx.Create(body); err != nil {
		return err
	}
	w := tx.Writes()[0]
	r := e.newRuling(s, nil)
	r.stage(p.slot(w.ID), &version{item: w.After, rid: w.RID, uniques: c.UniqueValues(w.After)})
	entry := r.seal()
	for _, site := range s.sites {
		e.apply(s, site, entry)
		site.acked, site.told, site.commit = entry.lsn, entry.lsn, entry.lsn
		site.catchUpReplicas()
	}
	s.commit = entry.lsn
	return nil
}

// Copy is a region's version of one item.
type Copy struct {
	Item      item.Value
	Tentative bool
}

// Copies lists what a region holds of a container, by partition key and then by id. It is
// the view from outside: it works while the region is down, and costs nothing.
func (c *Container) Copies(region int) []Copy {
	var slots []*slot
	for _, s := range c.shards {
		for _, p := range s.order {
			slots = append(slots, p.slots...)
		}
	}
	slices.SortFunc(slots, compareSlots)
	copies := make([]Copy, 0, len(slots))
	for _, sl := range slots {
		if cell := sl.cell(region); cell.latest().live() {
			copies = append(copies, Copy{cell.latest().item, len(cell.tentative) > 0})
		}
	}
	return copies
}

// Peek returns what a region holds of one logical partition, from outside like [Container.Copies].
func (c *Container) Peek(region int, key item.Value) partition.View {
	return view{c.RangeOf(key).shard.find(key), region}
}
