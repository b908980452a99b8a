package engine

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// claim is one change that a write made, and what the hub has done with it so far.
type claim struct {
	change.Change
	*judgement
	author *Write // Nil for data that was there at time zero.
	undone []undone
	step   *stepping // Set while it is one of a counter's steps. Its judgement then needs [claim.refresh].

	listed   bool // Its item's story has it, so a later ruling can judge it again.
	replaced bool // A write that had seen it changed the same place. No failover takes that back.
}

// judgement is a verdict on a claim. One with no outcome says that the hub has yet to judge it.
type judgement struct {
	change.Verdict
	lsn      uint64
	previous *judgement // For a failover to go back to, and to tell what a region could have seen.

	broughtHome bool // A step that is kept, though its own write was not.

	// These explain a claim that is not kept.
	conflict *Conflict
	at       time.Duration
	reason   Reason
	by       *Write
	removal  *claim // The removal of the whole item, if it went with that.
}

var keptVerdict = change.Verdict{Outcome: change.Kept}

func (s *judgement) judged() bool { return s.Outcome != "" }

func (s *judgement) kept() bool { return s.Outcome == change.Kept }

func (s *judgement) failed() bool { return s.judged() && !s.kept() }

func (c *claim) judge(next judgement) {
	if next.lsn < c.lsn && c.judged() {
		broken("a change to %s was judged at entry %d, and then at %d", c.Path(), c.lsn, next.lsn)
	}
	next.previous, c.judgement = c.judgement, &next
}

// asOf returns the judgement that stood once an entry had been applied, or nil if there was none yet.
func (s *judgement) asOf(lsn uint64) *judgement {
	for s != nil && s.lsn > lsn {
		s = s.previous
	}
	return s
}

// opened is a write, with its two versions ready to be looked into.
type opened struct {
	*Write
	before, after *change.Version
}

func (w *Write) open() opened { return opened{w, change.Read(w.base), change.Read(w.Item)} }

// has reports whether a write was made on a version that had the claim in it.
func (w opened) has(c *claim) bool {
	switch {
	case c.author == w.Write:
		return true
	case w.repairs != nil:
		return c.ShownIn(w.after) // A repair stands for whatever it has kept.
	}
	return w.couldHave(c)
}

// couldHave is [opened.has], judged by the history alone.
//
// The vector cannot tell. A resolver's result descends from both sides, whatever it dropped, and
// a repair descends from neither the write in the feed nor what it kept of it. So this asks what
// the hub held when the write's region last heard from it.
func (w *Write) couldHave(c *claim) bool {
	history, basis := c.history(), w.basis
	for _, past := range c.undone {
		if past.fork == w.fork.number {
			history, basis = past, w.fork.basis
		}
	}
	if then := history.last.asOf(basis); then != nil && then.judged() {
		return then.kept()
	}
	// The hub had no say yet, so the write has it only if it is an earlier write of the same region.
	return c.author != nil && w.Saw(c.author) && (history.ruledAt == 0 || history.ruledAt > basis)
}

// findClaims works out a write's changes, once.
func (w opened) findClaims(witnesses []*change.Version) {
	if w.compared {
		return
	}
	w.compared = true
	changes := w.Container().rules().Diff(w.before, w.after, witnesses...)
	w.claims = make([]claim, len(changes))
	for i, made := range changes {
		if len(w.increments) > 0 && made.After.Kind() == item.Number {
			path := made.Path()
			made.Step = made.Step || slices.ContainsFunc(w.increments, func(p item.Path) bool { return slices.Equal(p, path) })
		}
		w.claims[i] = claim{Change: made, author: w.Write}
	}
}

// waits reports whether a claim is yet to be judged because its write is in the feed.
func (c *claim) waits() bool { return !c.judged() && c.author.ruled.Fate == InFeed }

// excused reports whether a claim's failure is no loss, because a later write meant it to go.
func (c *claim) excused() bool { return c.replaced || c.author != nil && c.author.handedOver }

func (w *Write) refresh() {
	for i := range w.claims {
		w.claims[i].refresh()
	}
}

// tally adds up the verdicts on a write's changes.
func (w *Write) tally() change.Tally {
	w.refresh()
	t := w.summary
	for i := range w.claims {
		switch c := &w.claims[i]; {
		case c.kept():
			t.Add(&c.Change, c.Verdict)
		case c.excused():
			t.AddReplaced()
		case c.judged():
			t.Add(&c.Change, c.Verdict)
		}
	}
	return t
}

// summarise lets go of a write's claims once later writes have replaced them all. That is the end
// of most writes behind a partition, which have nothing to report and should take no room.
func (w *Write) summarise() {
	const claimsMax = 16 // It is asked each time that one of them is closed.
	isOver := func(c claim) bool { return c.replaced && !c.listed && !c.broughtHome }
	if len(w.claims) <= claimsMax && !slices.ContainsFunc(w.claims, func(c claim) bool { return !isOver(c) }) {
		w.summary, w.claims = w.tally(), nil
	}
}

// lastFailure returns the judgement that took away the last of a write.
func (w *Write) lastFailure() *judgement {
	var last *judgement
	for i := range w.claims {
		if c := &w.claims[i]; c.failed() && (last == nil || c.lsn > last.lsn) {
			last = c.judgement
		}
	}
	return last
}

// shows reports whether the hub's version still has something that the write wrote. Once a write
// has been overwritten, it is not enough that the other side happens to agree with it.
func (w *Write) shows() bool {
	w.refresh()
	for i := range w.claims {
		if c := &w.claims[i]; c.listed && c.kept() && (!c.Shared || !w.overwritten) {
			return true
		}
	}
	return false
}

// isInStory reports whether a later ruling can still judge anything that is reported with a write.
func (w *Write) isInStory() bool {
	for i := range w.claims {
		if w.claims[i].listed {
			return true
		}
	}
	return w.unread || slices.ContainsFunc(w.erased, func(e erasure) bool { return e.listed })
}
