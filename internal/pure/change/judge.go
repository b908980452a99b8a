package change

import (
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Meeting is two versions of an item, and what was stored when they met.
type Meeting struct {
	Committed, Incoming, Result *Version

	// Base is what the incoming write was made on. Ancestor is the last committed version that
	// it descends from, which is older if it follows other writes of its region.
	Base, Ancestor *Version

	// IncomingWon says that the policy is known to have chosen the incoming side. It settles
	// whose move is absorbed when the data cannot.
	IncomingWon bool

	// Elsewhere is what the policy wrote under other ids.
	Elsewhere []Rewrite

	// Winner, if set, is another item. This one only stood by, or lost a unique key to it.
	Winner *Version

	copies *copies
}

// Side says which of the two versions has a change.
type Side uint8

// The sides.
const (
	Committed Side = iota
	Incoming
	Both
	Aside // Neither. An earlier meeting kept it in a copy.
)

// Stake is a change that a meeting decides on.
type Stake struct {
	*Change
	Side   Side
	Writer any // Equal for the changes of one write.

	// A step may stand for a run of steps, of which it is the last. This is the sum of the others.
	Earlier float64

	Carried  bool // It came with the incoming write, from an earlier one that it builds on.
	Waiting  bool // Carried, and its own write waits in the feed to be judged.
	Replaced bool // A write that had seen it has changed the same place.
}

// Judge returns a verdict for each stake.
func (m *Meeting) Judge(stakes []Stake) []Verdict {
	verdicts := make([]Verdict, len(stakes))
	counts := m.countSteps(stakes)
	for i, s := range stakes {
		verdicts[i] = m.survival(s, counts)
	}
	// Why a change is missing depends on which others are there, so that is a second pass.
	var contest *contest
	for i, s := range stakes {
		if verdicts[i].Outcome == Kept {
			continue
		}
		if contest == nil {
			contest = newContest(stakes, verdicts)
		}
		verdicts[i] = m.failure(s, contest)
	}
	m.absorb(stakes, verdicts)
	return verdicts
}

// sides returns the version that has a change, and the one that it met.
func (m *Meeting) sides(s Stake) (own, other *Version) {
	if s.Side == Incoming {
		return m.Incoming, m.Committed
	}
	return m.Committed, m.Incoming
}

// survival returns the verdict on a change that is kept, and otherwise one with no outcome.
func (m *Meeting) survival(s Stake, counts counts) Verdict {
	kept := Verdict{Outcome: Kept, Rival: NoRival}
	own, other := m.sides(s)
	switch {
	case s.Side == Aside:
		kept.Copied = !s.ShownIn(m.Result)
		if !kept.Copied || !m.destroysCopy(s.Change) {
			return kept
		}
		return Verdict{}
	case s.Step:
		if counts.of(s.Change).keeps(s) {
			return kept
		}
	case s.ShownIn(m.Result):
		kept.Shared = s.Side != Both && s.ShownIn(other)
		return kept
	case s.Side != Incoming && !s.Differs(own, m.Result), s.Side == Both && !s.Differs(other, m.Result):
		// An earlier meeting combined it with another, and this one has left that alone.
		return kept
	default:
		combined, doubtful := m.combines(s)
		if combined {
			kept.Shared = doubtful
			return kept
		}
	}
	if m.makesCopy(s.Change, other) {
		kept.Copied = true
		return kept
	}
	return Verdict{}
}

// combines reports whether the result holds a change together with the other side's: as a sum,
// or as a string that contains both.
func (m *Meeting) combines(s Stake) (combined, doubtful bool) {
	own, other := m.sides(s)
	mine, theirs, stored := s.valueIn(own), s.valueIn(other), s.valueIn(m.Result)
	if stored.Kind() != s.After.Kind() || item.Equal(stored, theirs) {
		return false, false
	}
	// The other side is a delete, so whatever the policy has made of the value, it made it from this.
	if other == nil && !item.Equal(stored, s.Before) {
		return true, false
	}
	if stored.Kind() == item.Number {
		return isSum(stored, mine, theirs, s.valueIn(m.Base), s.valueIn(m.Ancestor))
	}
	text := s.After.Text()
	return text != "" && !item.Equal(stored, s.Before) && strings.Contains(stored.Text(), text), false
}

// contest is who changed what, for finding the change that another one met.
type contest struct {
	stakes []Stake
	made   [2]places // By the side that they compete with.
	kept   [2]places
	had    []Stake // What both sides had, and the incoming one has since replaced.
}

func newContest(stakes []Stake, verdicts []Verdict) *contest {
	c := &contest{stakes: stakes}
	for i, s := range stakes {
		if s.Side == Both && s.Replaced {
			c.had = append(c.had, s)
			continue
		}
		if s.Side == Aside || s.makesRoom() {
			continue
		}
		// Two changes to one place that both still stand are concurrent, whichever side has them:
		// a write that had seen the other would have replaced it. Steps do not replace each other.
		for _, against := range []Side{Committed, Incoming} {
			if s.Side == against || s.Side == Both && s.Step {
				continue
			}
			c.made[against].add(s.place, i)
			if verdicts[i].Outcome == Kept && !verdicts[i].Copied {
				c.kept[against].add(s.place, i)
			}
		}
	}
	return c
}

// failure says why a change is missing.
func (m *Meeting) failure(s Stake, c *contest) Verdict {
	v := s.unkept(m.Result)
	gone := isGone(v.Stored) && !isGone(s.After)
	if s.Side == Aside || s.Side == Both && gone {
		v.Outcome = Erased
		return v
	}
	if s.Side == Both {
		v.Outcome, v.Rewritten = Overruled, true
		return v
	}
	_, other := m.sides(s)
	rival, beaten := c.kept[s.Side].overlapping(s.place)
	if beaten {
		v.Rival = rival
	}
	switch {
	case beaten && (!s.Step || !c.stakes[rival].Step):
		v.Outcome = Overruled
	case gone && s.Differs(other, m.Result):
		v.Outcome = Erased
	case gone || !m.contested(s, c):
		v.Outcome = Dropped
	case s.Step:
		v.Outcome = Absorbed
	default:
		v.Outcome = Overruled
	}
	return v
}

// contested reports whether the other side changed the same place, and the result is not simply
// what was there before either of them. A time or a total that the policy works out anew is such a result.
func (m *Meeting) contested(s Stake, c *contest) bool {
	if _, met := c.made[s.Side].overlapping(s.place); met {
		_, other := m.sides(s)
		return s.Step || !s.Differs(other, m.Result) || !item.Equal(s.valueIn(m.Result), s.Before)
	}
	if s.Side == Committed {
		return s.Differs(m.Base, m.Incoming)
	}
	// What an earlier meeting stored is no write's change, so it has to be read from the versions.
	if !s.Differs(m.Base, m.Committed) || !s.Differs(m.Ancestor, m.Committed) {
		return false
	}
	for _, earlier := range c.had {
		if earlier.Overlaps(s.Change) && earlier.ShownIn(m.Committed) {
			return false // The committed value came from an earlier write of the incoming side.
		}
	}
	return true
}

func isGone(v item.Value) bool { return !v.Defined() || v.Kind() == item.Null }
