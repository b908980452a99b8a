package engine

import (
	"cmp"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// How much is remembered beyond need, over the whole account. See [Engine.remember].
const (
	rememberedMax      = 4096
	rememberedBytesMax = 4 << 20
)

// memory is the latest rulings that every region has.
type memory struct {
	rulings []remembered
	bytes   int
}

type remembered struct {
	slot  *slot
	lsn   uint64
	bytes int
}

// canErase reports whether anything in a container can remove data that every region has seen:
// a resolver, a drain, or a clash on a unique key.
func (e *Engine) canErase(c *Container) bool {
	onlyLastWriterWins := e.config.Account.MultiWrite && c.Policy.Mode == account.LastWriterWins && e.config.Assume.Answer(Stranded) != "feed"
	return !onlyLastWriterWins || len(c.UniqueKeys) > 0
}

// reachedEverywhere lets the stories that an entry touched forget what they can.
func (e *Engine) reachedEverywhere(en *entry) {
	for sl := range en.slots {
		if e.canErase(sl.logical.shard.container) {
			e.remember(sl, en.lsn)
		} else {
			e.forget(sl)
		}
	}
}

// remember puts off forgetting where data can still be erased. An erasure is found without the
// story, but only the story can say whose write it undoes. So a run of a few thousand writes is
// told in full, and a longer one takes bounded memory.
func (e *Engine) remember(sl *slot, lsn uint64) {
	m, bytes := &e.memory, len(sl.cell(e.hub).latest().body().String())
	m.rulings, m.bytes = append(m.rulings, remembered{sl, lsn, bytes}), m.bytes+bytes
	for len(m.rulings) > rememberedMax || m.bytes > rememberedBytesMax {
		oldest := m.rulings[0]
		m.rulings, m.bytes = popFront(m.rulings), m.bytes-oldest.bytes
		oldest.slot.story.forgettable = oldest.lsn
		e.forget(oldest.slot)
	}
}

// horizon returns the last entry that every write to an item which is yet to be ruled on has seen.
func (e *Engine) horizon(sl *slot) uint64 {
	s := sl.logical.shard
	lsn, erases := e.everywhere(s), e.canErase(s.container)
	if erases {
		lsn = min(lsn, sl.story.forgettable)
	}
	for _, st := range s.sites {
		if e.regions[st.region].Removed {
			continue
		}
		if tentative := sl.cell(st.region).tentative; len(tentative) > 0 {
			lsn = min(lsn, tentative[0].write.basis)
		}
		// A write to another item can take this one's unique key.
		if len(s.container.UniqueKeys) > 0 && len(st.pending) > 0 {
			lsn = min(lsn, st.pending[0].writes[0].basis)
		}
	}
	return lsn
}

// forget drops from an item's story all that no conflict can touch any more.
func (e *Engine) forget(sl *slot) {
	s := &sl.story
	if len(s.unread) == 0 && s.claims == nil {
		return
	}
	if s.claims != nil && s.claims.waits(e.everywhere(sl.logical.shard)) {
		// An entry can wait for ever, and its repair can undo any write since. As claims, those
		// writes take the room of the item, however many there are.
		s.read(change.Read(s.claims.waiting[0].conflict.Incoming.Item))
		return
	}
	horizon := e.horizon(sl)
	var last *Write
	if cs := s.claims; cs != nil {
		last = cs.forget(horizon)
		if len(cs.values)+len(cs.counters) == 0 {
			s.claims = nil
		}
	}
	for len(s.unread) > 0 && s.unread[0].lsn <= horizon {
		last = s.unread[0].write
		last.unread = false
		s.unread = popFront(s.unread)
	}
	if last != nil && e.canErase(sl.logical.shard.container) {
		s.origin = last
	}
}

// waits reports whether the item has an entry in the feed, or one that a failover could bring back.
func (cs *claims) waits(everywhere uint64) bool {
	for len(cs.waiting) > 0 && cs.waiting[0].isOver(everywhere) {
		cs.waiting = popFront(cs.waiting)
	}
	return len(cs.waiting) > 0
}

// forget drops the claims that were last judged up to an LSN, and returns the author of the last
// of them that the hub holds.
func (cs *claims) forget(horizon uint64) (last *Write) {
	if horizon <= cs.prunedTo {
		return nil
	}
	cs.prunedTo = horizon
	isOver := func(c *claim) bool {
		if c.lsn <= horizon && c.kept() && c.author != nil {
			last = c.author
		}
		if then := c.asOf(horizon); then != nil {
			then.previous = nil // No write to come is older than that.
		}
		return c.lsn <= horizon
	}
	cs.outdated = slices.DeleteFunc(cs.outdated, func(c *claim) bool { return c.lsn <= horizon })
	cs.values = unlist(cs.values, isOver)
	cs.counters = slices.DeleteFunc(cs.counters, func(k *counter) bool {
		author, left := k.forget(horizon)
		last = cmp.Or(author, last)
		if !left {
			delete(cs.counterAt, k.sample.Place())
		}
		return !left
	})
	return last
}
