package change

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Repair is what resolving an entry of the conflicts feed did. An entry has no base, so nobody
// can say which of its differences the losing write made. It is compared two ways.
type Repair struct {
	Losing        item.Value // Undefined for a delete.
	Before, After item.Value // The stored item.
	Elsewhere     []Rewrite
}

// Differences lists the paths at which the stored result differs from the losing version.
// If only one of the two exists, that is the one empty path. Not kept are those at which the
// losing version has a value, and a delete that was not made.
func (r Rules) Differences(repair Repair) (paths, notKept []string) {
	if repair.Losing.Defined() && !repair.After.Defined() {
		return []string{""}, []string{""}
	}
	for _, c := range r.Diff(Read(repair.After), Read(repair.Losing)) {
		path, _ := c.Describe(Verdict{pieceGone: c.piece != nil})
		paths = append(paths, path.String())
		if c.After.Defined() || len(path) == 0 {
			notKept = append(notKept, path.String())
		}
	}
	return slices.Compact(paths), slices.Compact(notKept)
}

// Discards reports whether a repair kept nothing of the losing version: it differed from the
// stored item, and none of those differences is in the result or in a copy.
func (r Rules) Discards(repair Repair) bool {
	before, losing, after := Read(repair.Before), Read(repair.Losing), Read(repair.After)
	changes := r.Diff(before, losing, after)
	m := Meeting{Committed: before, Incoming: losing, Result: after, Base: before, Ancestor: before, Elsewhere: repair.Elsewhere}
	for i := range changes {
		s := Stake{Change: &changes[i], Side: Incoming}
		s.Step = false // Without a base, a difference between two counts is nobody's step.
		if v := m.survival(s, nil); v.Outcome == Kept && !v.Shared || movedBy(s.Change, after) {
			return false
		}
	}
	return len(changes) > 0 && !addsUp(r.Diff(before, after), losing)
}

// movedBy reports whether a number in which two versions differ ends as neither, nor as a version
// raised by one. With no base a sum cannot be checked, so any such number is taken for one.
func movedBy(c *Change, result *Version) bool {
	stored := c.valueIn(result)
	if stored.Kind() != item.Number || c.After.Kind() != item.Number || item.Equal(stored, c.Before) {
		return false
	}
	return amount(stored) != max(amount(c.Before), amount(c.After))+1
}

// addsUp is [movedBy] for the numbers in which the two versions agree, as when both sold one.
func addsUp(repaired []Change, losing *Version) bool {
	return slices.ContainsFunc(repaired, func(c Change) bool {
		same := c.Before.Kind() == item.Number && item.Equal(c.valueIn(losing), c.Before)
		return same && c.After.Kind() == item.Number && amount(c.After) != amount(c.Before)+1
	})
}
