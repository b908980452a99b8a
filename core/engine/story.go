package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/account"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// story is what the hub remembers of one item's writes, for as long as a conflict can touch them.
//
// Most writes meet no conflict. They are only noted here, and are forgotten without ever being
// compared with anything. A conflict reads them: it turns each into claims, oldest first.
type story struct {
	unread []stored
	claims *claims // Nil until there is a conflict, and again once that is over.

	forgettable uint64 // See [Engine.remember].
	origin      *Write // The last write forgotten, to whom all older data is put down.
}

// stored is a write that the hub took as it was made.
type stored struct {
	write *Write
	lsn   uint64
}

// claims are the changes to an item that are still in question.
type claims struct {
	values    []*claim
	counters  []*counter
	counterAt map[uint64]*counter // By the place of the number.

	outdated []*claim // The latest values that were replaced, to say who wrote one that stays or returns.
	waiting  []*Entry // The item's entries in the conflicts feed, oldest first.
	prunedTo uint64
}

// note adds a write that met no conflict.
func (s *story) note(w *Write, lsn uint64) {
	w.unread = true
	s.unread = append(s.unread, stored{w, lsn})
}

// read turns the writes that were only noted into claims, and returns all the claims.
func (s *story) read(witnesses ...*change.Version) *claims {
	if s.claims == nil {
		s.claims = &claims{}
	}
	for _, noted := range s.unread {
		noted.write.unread = false
		s.claims.admit(noted.write.open(), judgement{Verdict: keptVerdict, lsn: noted.lsn}, witnesses)
	}
	s.unread = nil
	return s.claims
}

// admit lists a write's changes with their first judgement, and marks what it knowingly replaced.
func (cs *claims) admit(w opened, first judgement, witnesses []*change.Version) {
	if w.repairs != nil {
		return // It has no changes of its own, and what it overwrites is no client's choice.
	}
	w.findClaims(witnesses)

	// A write that was stored as it was made has seen all that the hub held, and displaces it.
	isStored := first.kept()
	replace := func(c *claim) (displaced bool) {
		seen := isStored && c.kept() && !c.Copied || w.has(c)
		if c.author == w.Write || !seen || !c.Differs(w.before, w.after) {
			return false
		}
		c.replaced = true
		return isStored || !c.kept()
	}
	cs.values = unlist(cs.values, cs.outdating(replace))
	cs.admitSteps(w, &first)
	if w.summary != (change.Tally{}) && !isStored {
		w.summary = change.Tally{}
		w.summary.AddReplaced()
	}

	for i := range w.claims {
		c := &w.claims[i]
		if c.Step {
			continue
		}
		// A write comes twice if a failover cut off the first ruling on it. What was replaced in it
		// is then no longer known to have been kept.
		if c.judgement == nil || isStored && !c.kept() || c.replaced && !c.listed {
			c.judgement = &first
		}
		if !c.listed && !c.replaced {
			cs.list(c)
		}
	}
}

func (cs *claims) list(c *claim) {
	c.listed = true
	cs.values = append(cs.values, c)
}

// unlist takes claims out of a list. Their verdicts stay with their writes, and are final.
func unlist(list []*claim, goes func(*claim) bool) []*claim {
	return slices.DeleteFunc(list, func(c *claim) bool {
		if !goes(c) {
			return false
		}
		c.close()
		return true
	})
}

// outdating extends a test for [unlist], so that the claims which go are remembered as outdated.
func (cs *claims) outdating(goes func(*claim) bool) func(*claim) bool {
	return func(c *claim) bool {
		if !goes(c) {
			return false
		}
		// Only a resolver can erase one, so other containers do without.
		if c.author != nil && c.author.Container().Policy.Mode == account.Custom {
			cs.outdate(c)
		}
		return true
	}
}

// outdate keeps the latest claims, and of a field that every write changes only a few.
func (cs *claims) outdate(c *claim) {
	const outdatedMax, perPlaceMax = 256, 8
	oldest, count := 0, 0
	for i, other := range slices.Backward(cs.outdated) {
		if other.Place() == c.Place() {
			oldest, count = i, count+1
		}
	}
	if count == perPlaceMax {
		cs.outdated = slices.Delete(cs.outdated, oldest, oldest+1)
	} else if len(cs.outdated) == outdatedMax {
		cs.outdated = popFront(cs.outdated)
	}
	cs.outdated = append(cs.outdated, c)
}

// close lets go of what only a later ruling would have needed, so that one write does not keep
// all the earlier ones in memory.
func (c *claim) close() {
	c.listed = false
	if c.replaced && c.failed() {
		c.judgement = &judgement{Verdict: change.Verdict{Outcome: c.Outcome}, lsn: c.lsn}
	}
	if c.replaced && c.author != nil {
		c.author.summarise()
	}
}
