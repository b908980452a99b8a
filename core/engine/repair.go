package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// A repair is a resolver's work, sent as an ordinary write. It has read the hub's version, but it
// is not a client who has chosen to change it. So what it overwrites is judged as it would be had
// the resolver run as the policy.

// MarkRead tells the engine that a client has read the entry. A write that then brings some of
// the entry into its item is taken for a repair, though its request does not say so.
func (en *Entry) MarkRead() { en.read = true }

// repairedBy returns the entry that a request's writes repair, or nil.
func repairedBy(req *Request, p *logical, writes []partition.Write) *Entry {
	if req.RepairOf != nil && req.RepairOf.conflict.Incoming.slot.logical == p {
		return req.RepairOf
	}
	if req.Container.feed.depth == 0 {
		return nil
	}
	for i, made := range writes {
		for _, en := range oldestEntries(p.find(made.ID), req.Region) {
			if req.Repair || en.read && bringsIn(en.conflict.Incoming, writes, i) {
				return en
			}
		}
	}
	if !req.Repair {
		return nil
	}
	// It wrote only other items. Entries are drained in order, so it is for the first.
	for _, en := range req.Container.feed.entries {
		if en.showsIn(req.Region) && en.conflict.Incoming.slot.logical == p {
			return en
		}
	}
	return nil
}

// oldestEntries returns the first few entries of an item that a region has. Every write to the
// item is compared with them, and a drain takes the oldest first.
func oldestEntries(sl *slot, region int) []*Entry {
	const comparedMax = 16
	if sl == nil || sl.story.claims == nil {
		return nil
	}
	var entries []*Entry
	for _, en := range sl.story.claims.waiting {
		if len(entries) == comparedMax {
			break
		}
		if en.showsIn(region) {
			entries = append(entries, en)
		}
	}
	return entries
}

// bringsIn reports whether one of some writes adds a change to its item that was waiting in the feed.
func bringsIn(waiting *Write, writes []partition.Write, own int) bool {
	m := change.Meeting{
		Committed: change.Read(writes[own].Before), Incoming: change.Read(waiting.Item), Result: change.Read(writes[own].After),
		Base: change.Read(waiting.base), Ancestor: change.Read(waiting.ancestor),
	}
	for i, made := range writes {
		if i != own {
			m.Elsewhere = append(m.Elsewhere, change.Rewrite{Before: made.Before, After: made.After})
		}
	}
	waiting.refresh()
	var stakes []change.Stake
	for i := range waiting.claims {
		if c := &waiting.claims[i]; !c.kept() {
			stakes = append(stakes, change.Stake{Change: &c.Change, Side: change.Incoming})
		}
	}
	return slices.ContainsFunc(m.Judge(stakes), func(v change.Verdict) bool { return v.Outcome == change.Kept && !v.Shared })
}

// isRepair reports whether some writes are a repair that was made on what the hub holds. One that
// has missed a write is no better informed than any other, and meets the policy as others do.
func (r ruling) isRepair(writes []*Write) bool {
	isStale := func(w *Write) bool { return w.base != r.current(w.slot).held().body() }
	en := writes[0].repairs
	return en != nil && en.added != 0 && !slices.ContainsFunc(writes, isStale)
}

// doubtRepair makes an ordinary write of one that was only taken for a repair, and cannot be stored
// as one. It may have changes of its own to lose.
func (w *Write) doubtRepair() {
	if !w.declared {
		w.repairs = nil
	}
}

// tellLate gives a meeting the writes of a repair that nobody announced, so that a sum or a copy in them is seen.
func (m meeting) tellLate(rewrites []change.Rewrite) []change.Rewrite {
	for _, made := range m.lateRepair {
		if made.ID == m.write.ID() {
			rewrites[0].Before = made.Before
		} else {
			rewrites = append(rewrites, change.Rewrite{Before: made.Before, After: made.After})
		}
	}
	return rewrites
}

// confirmRepair stores a repair, and judges what it did for the write in the feed.
func (r ruling) confirmRepair(writes []*Write) {
	writes[0].repairs.repaired = true
	c := writes[0].repairs.conflict
	waiting := c.Incoming
	m := meeting{write: waiting, conflict: c, own: displaced{waiting.slot, r.current(waiting.slot), Resolver}, scripted: true, repair: writes[0]}
	for _, w := range writes {
		if w.slot != waiting.slot {
			m.others = append(m.others, displaced{w.slot, r.current(w.slot), Resolver})
		}
		r.store(w, nil)
	}
	r.account(m)
}
