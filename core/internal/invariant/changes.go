package invariant

import (
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// Meeting is two versions of an item that were made on one base, and what was stored when they met.
type Meeting struct {
	Base, Result item.Value
	Versions     [2]item.Value
	PartitionKey []item.Path

	// Excuse, if set, may let a lost change off. It is asked only about those that would count.
	Excuse func(invariant, writer int, lost change.Judged) bool
}

// CheckChanges judges the keepsChanges invariants. A delete cannot be kept beside an update, so a
// meeting with one is left to deleteWins.
func CheckChanges(s Set, m Meeting) []Violation {
	if slices.Contains(m.Versions[:], item.Value{}) {
		return nil
	}
	var violations []Violation
	for i, inv := range s.Invariants {
		if inv.Kind != KeepsChanges {
			continue
		}
		if lost, found := s.firstLoss(i, m); found {
			path, wrote := lost.Describe(lost.Verdict)
			violations = append(violations, s.sign(Violation{
				Message: fmt.Sprintf("a change was %s: a writer had %s at %s, and the result holds %s", lost.Outcome, shown(wrote), placeName(path), shown(lost.Stored)),
				Fix:     fmt.Sprintf("merge %s on its own, as by a clock of its own, whichever version wins", placeName(path)),
			}, i))
		}
	}
	return violations
}

func placeName(path item.Path) string {
	if len(path) == 0 {
		return "the item"
	}
	return path.String()
}

func (s Set) firstLoss(index int, m Meeting) (change.Judged, bool) {
	inv := s.Invariants[index]
	rules := change.Rules{PartitionKey: m.PartitionKey, Fields: s.ForChanges()}
	concerns := func(c change.Judged) bool {
		path := c.Path()
		shared := min(len(path), len(inv.Path))
		return Matches(inv.Path[:shared], path[:shared])
	}
	for writer, changes := range rules.Race(m.Base, m.Versions, m.Result) {
		var tally change.Tally
		for _, c := range changes {
			tally.Add(&c.Change, c.Verdict)
		}
		for _, c := range changes {
			// A number that is named by itself is meant to count every move.
			lost := tally.IsLoss(&c.Change, c.Verdict) || c.Outcome == change.Absorbed && Matches(inv.Path, c.Path())
			if lost && concerns(c) && !s.decidedOtherwise(c) && (m.Excuse == nil || !m.Excuse(index, writer, c)) {
				return c, true
			}
		}
	}
	met := change.Meeting{Committed: change.Read(m.Versions[0]), Incoming: change.Read(m.Versions[1]), Result: change.ReadResult(m.Result)}
	for _, c := range rules.Erasures(&met, nil) {
		if concerns(c) {
			return c, true
		}
	}
	return change.Judged{}, false
}

// decidedOtherwise reports whether another invariant wants a change gone, as max does a lower
// number and keeps a removal. No resolver could satisfy both.
func (s Set) decidedOtherwise(c change.Judged) bool {
	return c.Outcome == change.Dropped && slices.ContainsFunc(s.Invariants, func(other Invariant) bool {
		switch other.Kind {
		case Max:
			return Matches(other.Path, c.Path()) && c.Stored.Defined()
		case Final:
			return Matches(other.Path, c.Path()) && slices.Contains(other.Values, c.Stored.Canonical())
		case Keeps:
			return Covers(other.Path, c.Path()) && !c.After.Defined()
		}
		return false
	})
}
