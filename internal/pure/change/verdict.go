package change

import "github.com/tiebreak-sim/tiebreak/core/item"

// Outcome is what became of a change.
type Outcome string

// The outcomes.
const (
	Kept      Outcome = "kept"      // The result shows it, alone or combined, or another item holds a copy.
	Overruled Outcome = "overruled" // Somebody else changed the same place, and that was stored.
	Dropped   Outcome = "dropped"   // Nobody else changed the place, and the result lacks it.
	Absorbed  Outcome = "absorbed"  // Two writers moved one number, and only one move counted.
	Erased    Outcome = "erased"    // The policy removed or nulled it, which no writer had done.
)

// Verdict is an outcome, and what it rests on.
type Verdict struct {
	Outcome Outcome
	Stored  item.Value // What the result has in its place, unless it was kept.

	Shared bool // Kept, but the other side had the same, so it says nothing of whose write was chosen.
	Copied bool // Kept, but only in a copy.

	// Rewritten marks an overruled change that both sides had. The policy went on from there, as
	// when it raises a version, and that is no judgement on the write.
	Rewritten bool

	// Rival is the place, among the stakes, of the change that overruled or absorbed it.
	// It is [NoRival] where the policy chose a value of its own.
	Rival int

	pieceGone bool
}

// NoRival is the [Verdict.Rival] of a change that met no other.
const NoRival = -1

// Piece returns a number that is the same for the leaves of one piece, and 0 for a change that is in none.
func (c *Change) Piece() uint64 {
	if c.piece == nil {
		return 0
	}
	return c.piece.identity()
}

// Describe returns the path and the value to report a change under. The leaves of a piece that
// is gone whole all give that piece.
func (c *Change) Describe(v Verdict) (path item.Path, wrote item.Value) {
	if v.pieceGone {
		return c.piece.path(), c.pieceValue
	}
	return c.Path(), c.After
}

// MissingFrom judges a change that met no other, as when its region was lost: it is there, or dropped.
func (c *Change) MissingFrom(result *Version) (v Verdict, missing bool) {
	// Another writer can have moved a counter to the same number.
	if c.ShownIn(result) && !c.Counter {
		return Verdict{Outcome: Kept, Rival: NoRival}, false
	}
	v = c.unkept(result)
	v.Outcome = Dropped
	return v, true
}

// unkept starts the verdict on a change that a result lacks.
func (c *Change) unkept(result *Version) Verdict {
	return Verdict{Stored: c.valueIn(result), Rival: NoRival, pieceGone: c.piece != nil && len(c.piece.find(result)) == 0}
}

// Tally says which verdicts one write's changes have had.
type Tally struct {
	own, shared, replaced, failed, absorbed bool
}

// Add counts a verdict.
func (t *Tally) Add(c *Change, v Verdict) {
	switch {
	case v.Outcome == Kept && v.Shared:
		t.shared = true
	case v.Outcome == Kept:
		t.own = true
	case v.Rewritten:
		t.replaced = true
	case v.Outcome == Absorbed && !c.Counter:
		t.absorbed = true
	default:
		t.failed = true
	}
}

// AddReplaced counts a change that a later write, which had seen it, took the place of.
func (t *Tally) AddReplaced() { t.replaced = true }

// Lost reports whether the write is gone whole: nothing of its own survives, and something failed.
// Two writers who both set a status and raise a version agree, and neither is lost. Two who do
// nothing but take 10 to 9 have made two sales, of which one is.
func (t Tally) Lost() bool {
	return !t.own && !t.replaced && (t.failed || t.absorbed && !t.shared)
}

// Survives reports whether something was kept that only this write had.
func (t Tally) Survives() bool { return t.own }

// Agrees reports whether something was kept that the other side had too.
func (t Tally) Agrees() bool { return t.shared }

// Fails reports whether some change was not kept, and no later write had replaced it.
func (t Tally) Fails() bool { return t.failed || t.absorbed }

// Whole reports whether every change was kept.
func (t Tally) Whole() bool { return !t.Fails() && !t.replaced }

// IsLoss reports whether a verdict on one of the write's changes means lost data. An absorbed
// number may be a version, which both writers meant to raise just once.
func (t Tally) IsLoss(c *Change, v Verdict) bool {
	if v.Outcome == Absorbed {
		return c.Counter || t.Lost()
	}
	return v.Outcome == Dropped || v.Outcome == Erased
}
