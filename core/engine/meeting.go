package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// meeting is a write that reached the hub, and all that the ruling in progress has stored for it.
// Whatever settled it (last writer wins, a resolver, a drain), one account is taken of the changes.
type meeting struct {
	write    *Write
	conflict *Conflict // Nil if the write only brings along the changes of earlier ones.
	own      displaced
	others   []displaced // Other items that were written or removed.

	won      bool   // Last writer wins chose the write.
	byPath   bool   // Patches were merged, which leaves the hub's other patches as they are.
	scripted bool   // A resolver chose, and so may have stored anything.
	repair   *Write // The resolver's own write, if it ran in a drain.

	// closing says that nothing more will be done for the write. Verdicts that it has stand.
	closing    bool
	lateRepair []partition.Write
}

// displaced is an item as the hub held it before a meeting, and why it would lose its changes.
type displaced struct {
	slot   *slot
	before *record
	reason Reason
}

// sidesLost says which sides of a meeting have nothing left to show.
type sidesLost struct{ incoming, committed bool }

// account judges every change that a meeting touches.
func (r ruling) account(m meeting) sidesLost {
	w := m.write
	var rewrites []change.Rewrite
	for _, d := range append([]displaced{m.own}, m.others...) {
		rewrites = append(rewrites, change.Rewrite{Before: d.before.held().body(), After: r.current(d.slot).held().body()})
	}
	rewrites, written := m.tellLate(rewrites), w.open()
	own := hearing{ruling: r, meeting: m, incoming: written, displaced: m.own, versions: change.Meeting{
		Committed: change.Read(rewrites[0].Before), Incoming: written.after, Result: change.ReadResult(rewrites[0].After),
		Base: written.before, Ancestor: change.Read(w.ancestor), IncomingWon: m.won, Elsewhere: rewrites[1:],
	}}
	committed := own.hear()
	lost := sidesLost{w.tally().Lost(), committed.Lost()}

	for i, d := range m.others {
		before := change.Read(rewrites[i+1].Before)
		if before == nil {
			continue // A new item displaces nothing.
		}
		other := hearing{ruling: r, meeting: m, displaced: d, versions: change.Meeting{
			Committed: before, Incoming: before, Result: change.Read(rewrites[i+1].After), Winner: written.after,
		}}
		if m.scripted {
			other.versions.Elsewhere = slices.Concat(rewrites[:i+1], rewrites[i+2:])
		}
		other.hear()
		if other.removal != nil && m.conflict.met(rewrites[i+1].Before) {
			lost.committed = true
		}
	}
	return lost
}

// met reports whether an item was one of those that the conflict was with.
func (c *Conflict) met(it item.Value) bool { return slices.Contains(c.Arguments.Conflicting, it) }

// hearing is the part of a meeting that concerns one item.
type hearing struct {
	ruling
	meeting
	displaced
	incoming opened
	versions change.Meeting

	claims  []*claim
	stakes  []change.Stake
	piles   []pile
	removal *claim   // Set if the policy removed the item.
	revived []*Write // Earlier writes whose changes the incoming one has brought home.
}

func (h *hearing) isOwn() bool { return h.slot == h.write.slot }

// hear judges the item's claims, and returns the tally of those that only the hub had.
func (h *hearing) hear() (committed change.Tally) {
	v := &h.versions
	witnesses := []*change.Version{v.Committed, v.Incoming, v.Result}
	cs := h.openStory(h.slot, witnesses...)
	if h.isOwn() {
		cs.admit(h.incoming, judgement{lsn: h.lsn}, witnesses)
	}
	values := h.gather(cs)
	verdicts := v.Judge(h.stakes)
	h.noteErasures(cs)
	for i, c := range h.claims {
		if h.stakes[i].Side == change.Committed && !c.excused() {
			committed.Add(&c.Change, verdicts[i])
		}
	}
	for i, c := range h.claims[:values] {
		h.record(c, verdicts[i])
	}
	for _, p := range h.piles {
		h.recordSteps(p, verdicts[p.stake])
	}
	// A replaced claim matters only while the hub holds it, as something for others to lose to.
	cs.values = unlist(cs.values, cs.outdating(func(c *claim) bool { return !c.listed || c.replaced && !c.kept() }))
	if h.changed() {
		h.passOnAuthors()
	}
	return committed
}

func (h *hearing) changed() bool { return h.current(h.slot) != h.before }

// gather finds the claims that are at stake, and which side has each. It returns how many are
// values, which come before the steps.
func (h *hearing) gather(cs *claims) (values int) {
	for _, c := range cs.values {
		if side, atStake := h.sideOf(c); atStake {
			h.claims, h.stakes = append(h.claims, c), append(h.stakes, h.stakeOf(c, side))
		}
	}
	values = len(h.claims)
	for _, k := range cs.counters {
		h.gatherSteps(k)
	}
	return values
}

func (h *hearing) stakeOf(c *claim, side change.Side) change.Stake {
	carried := c.author != h.write
	return change.Stake{Change: &c.Change, Side: side, Writer: c.author, Carried: carried, Waiting: carried && c.waits(), Replaced: c.replaced}
}

func (h *hearing) sideOf(c *claim) (side change.Side, atStake bool) {
	switch {
	case c.kept() && c.Copied:
		return change.Aside, true
	case !h.isOwn():
		return change.Both, c.kept()
	case !h.incoming.has(c):
		return change.Committed, c.kept()
	case c.kept():
		return change.Both, true
	}
	return change.Incoming, !h.closing || !c.judged()
}

// record gives a claim its verdict, if that is news.
func (h *hearing) record(c *claim, v change.Verdict) {
	next := h.judgementOf(v, c.kept() && !c.Copied)
	switch {
	case next.kept():
		h.keep(c, next)
	case c.replaced && c.kept():
		c.listed = false
	case c.author != h.write && (c.failed() || c.waits()):
		// It keeps the verdict of the meeting that it was lost in, or waits for its own entry's.
	default:
		c.judge(next)
		c.replaced = c.replaced || h.hasTwin(c)
	}
}

// judgementOf adds to a verdict what a report needs to explain it.
func (h *hearing) judgementOf(v change.Verdict, wasHeld bool) judgement {
	// An item that is removed takes with it all that it had, and that includes the absence of a field.
	if h.removal != nil && wasHeld && !v.Copied {
		j := h.failure(change.Verdict{Outcome: change.Erased})
		j.removal = h.removal
		return j
	}
	if v.Outcome == change.Kept {
		return judgement{Verdict: v, lsn: h.lsn}
	}
	j := h.failure(v)
	if v.Rival != change.NoRival {
		j.by = h.claims[v.Rival].author
	}
	return j
}

func (h *hearing) failure(v change.Verdict) judgement {
	return judgement{Verdict: v, lsn: h.lsn, conflict: h.conflict, at: h.at, reason: h.reason, by: h.repair}
}

func (h *hearing) keep(c *claim, next judgement) {
	if c.kept() && c.Copied == next.Copied && (c.Shared || !next.Shared) {
		return
	}
	if author := c.author; !c.kept() && author != nil && author != h.write && (len(h.revived) == 0 || h.revived[len(h.revived)-1] != author) {
		h.revived = append(h.revived, author)
	}
	c.judge(next)
}

// hasTwin reports whether another copy of the same request made the same change, and answers for it.
func (h *hearing) hasTwin(c *claim) bool {
	if c.author == nil || c.author.origin == "" {
		return false
	}
	return slices.ContainsFunc(h.claims, func(other *claim) bool {
		isCopy := other.author != nil && other.author != c.author && other.author.origin == c.author.origin
		return isCopy && !other.replaced && other.SameAs(&c.Change)
	})
}

// openStory returns an item's claims, for the ruling to judge.
func (r ruling) openStory(sl *slot, witnesses ...*change.Version) *claims {
	if !slices.Contains(r.disputed, sl) {
		r.disputed = append(r.disputed, sl)
	}
	return sl.story.read(witnesses...)
}

// setAside lists a write's changes without judging them. A later write may carry them, or a drain.
func (r ruling) setAside(w *Write) *claims {
	witnesses := []*change.Version{change.Read(r.current(w.slot).held().body()), change.Read(w.Item)}
	cs := r.openStory(w.slot, witnesses...)
	cs.admit(w.open(), judgement{lsn: r.lsn}, witnesses)
	return cs
}
