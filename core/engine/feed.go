package engine

import (
	"slices"
	"sort"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/status"
)

// Entry is one entry of a container's conflicts feed.
type Entry struct {
	ID     string
	Serial uint64     // Rises through the feed, from 1.
	JSON   item.Value // As the REST API returns it.

	conflict       *Conflict
	added, removed uint64 // The LSNs of the log entries that did so; 0 if none has.
	read, repaired bool
}

// Key returns the partition key of the item that the entry is about.
func (en *Entry) Key() item.Value { return en.conflict.Incoming.Key() }

// Conflict returns the conflict that the entry records.
func (en *Entry) Conflict() *Conflict { return en.conflict }

func (en *Entry) shard() *shard { return en.conflict.Incoming.slot.logical.shard }

// showsIn reports whether a region has the entry. The feed travels in the log, so it lags.
func (en *Entry) showsIn(region int) bool {
	applied := en.shard().sites[region].global
	return en.added != 0 && en.added <= applied && (en.removed == 0 || applied < en.removed)
}

// isOver reports whether the entry is gone, given the last LSN that no failover can take back.
func (en *Entry) isOver(everywhere uint64) bool {
	return en.added == 0 || en.removed != 0 && en.removed <= everywhere
}

type feed struct {
	entries []*Entry // By serial. Deleted ones stay until they are half of the list.
	byID    map[string]*Entry
	serial  uint64
	depth   int
	swept   int // How many deleted entries the last sweep had to leave.
}

func (f *feed) add(en *Entry) {
	if f.byID == nil {
		f.byID = map[string]*Entry{}
	}
	f.entries, f.byID[en.ID] = append(f.entries, en), en
	f.depth++
}

func (r ruling) toFeed(c *Conflict) {
	w, container := c.Incoming, r.shard.container
	container.feed.serial++
	en := &Entry{Serial: container.feed.serial, conflict: c, added: r.lsn}
	en.ID = container.ChildRID(partition.ConflictChild, en.Serial)
	operation, rid, content := w.Op, r.incoming(w).Target, w.Item.String()
	switch {
	case w.Op == Delete && r.e.assume(DeleteContent) == "key":
		content = identity(container, w).String()
	case rid == "" && c.Stranded:
		rid = w.version.rid
	case rid == "":
		operation, rid = Create, w.version.rid
	}
	mint := r.e.mint(r.e.hub)
	_, etag := mint.Next()
	text := func(name, value string) item.Member { return item.Member{Name: name, Value: item.FromString(value)} }
	en.JSON = item.FromMembers(
		text("id", en.ID), text("_rid", en.ID), text("_self", container.SelfLink()+"conflicts/"+en.ID+"/"), text("_etag", etag),
		text("resourceType", "document"), text("operationType", string(operation)), text("resourceId", rid), text("content", content),
		item.Member{Name: "conflict_lsn", Value: item.FromInt(int64(r.lsn))}, item.Member{Name: "_ts", Value: item.FromInt(mint.TS)},
	)
	c.Resolution = SentToFeed
	r.added = append(r.added, en)
	r.setAside(w)
	r.decide(w, Verdict{Fate: InFeed, Conflict: c})
}

// identity is an item with nothing but its id and partition key.
func identity(c *Container, w *Write) item.Value {
	body := item.FromMembers(item.Member{Name: "id", Value: item.FromString(w.ID())})
	for i, part := range slices.Collect(w.Key().Elements()) {
		if part.Kind() != item.Object {
			body = body.WithAt(c.PartitionKey[i], part)
		}
	}
	return body
}

// FeedDepth returns how many entries the hub's feed has.
func (c *Container) FeedDepth() int { return c.feed.depth }

// Feed lists up to limit entries that a region has, after the one with a serial.
// A nil range means all of them, and a limit of 0 no limit.
func (c *Container) Feed(region int, r *Range, after uint64, limit int) []*Entry {
	entries := c.feed.entries
	var page []*Entry
	for _, en := range entries[sort.Search(len(entries), func(i int) bool { return entries[i].Serial > after }):] {
		if en.showsIn(region) && (r == nil || r.holds(en.conflict.Incoming.slot.logical)) {
			if page = append(page, en); len(page) == limit {
				break
			}
		}
	}
	return page
}

// FindEntry returns an entry that a region has, or nil.
func (c *Container) FindEntry(region int, id string) *Entry {
	if en := c.feed.byID[id]; en != nil && en.showsIn(region) {
		return en
	}
	return nil
}

// DeleteEntry removes an entry at the hub. The changes of its write that no repair has brought
// in, and that the item does not show, are then lost. A repair is judged when it is written (see
// [Request.Repair]). The writes given here count only if none was.
func (e *Engine) DeleteEntry(now time.Duration, en *Entry, repair []partition.Write) *partition.Error {
	e.now = now
	switch {
	case !e.serves(e.hub):
		return refuse(status.Unavailable, 0, "the hub, %s, is down", e.regions[e.hub].Name)
	case !en.showsIn(e.hub):
		return refuse(status.NotFound, 0, "the conflicts feed has no entry %s", en.ID)
	}
	s, c, w := en.shard(), en.conflict, en.conflict.Incoming
	r := e.newRuling(s, nil)
	m := meeting{write: w, conflict: c, own: displaced{w.slot, r.current(w.slot), Resolver}, closing: true}
	if !en.repaired {
		m.lateRepair = repair
	}
	r.refuse(m)
	en.removed, r.removed = r.lsn, []*Entry{en}
	s.container.feed.depth--
	if s.container.feed.depth < 0 {
		broken("the feed of %q has lost more entries than it was given", s.container.ID)
	}
	e.publish(s, r.seal())
	e.sweep(&s.container.feed)
	return nil
}

// sweep forgets the entries that every region has deleted.
func (e *Engine) sweep(f *feed) {
	if len(f.entries)-f.depth < max(f.depth, 2*f.swept)+64 {
		return
	}
	f.entries = slices.DeleteFunc(f.entries, func(en *Entry) bool {
		gone := en.isOver(e.everywhere(en.shard()))
		if gone {
			delete(f.byID, en.ID)
		}
		return gone
	})
	f.swept = len(f.entries) - f.depth
}
