package engine

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// Field is what is declared about one path of a container's items.
type Field = change.Field

func (c *Container) rules() change.Rules {
	return change.Rules{PartitionKey: c.PartitionKey, Fields: c.Fields}
}

// Unkept is a change that the hub does not hold, and that no later write meant to replace.
type Unkept struct {
	Author *Write // Nil for data that was there at time zero.
	ID     string
	Path   string // A JSON pointer, which is empty for a whole item.

	// Kind is dropped, absorbed, erased or overruled. Lost says whether that is a loss: an overruled
	// change is a decision, and an absorbed one may be a version that both writers raised.
	Kind string
	Lost bool

	Wrote, Stored item.Value // Undefined where there is nothing.
	By            *Write     // The write that overruled or absorbed it, or the repair that undid it, if any.

	// The conflict in which it went, when that was settled, and how. It is nil if it went
	// with its region, or in a failover.
	Conflict *Conflict
	At       time.Duration
	Reason   Reason
}

// IsOverruled reports whether the change gave way to another value for the same path.
func (u Unkept) IsOverruled() bool { return u.Kind == string(change.Overruled) }

// Unkept lists a write's changes that the hub does not hold. It also lists what the policy erased
// from other writes' data while it settled this one, unless those writes list it themselves.
// A write that is pending or in the feed has not lost anything yet.
func (e *Engine) Unkept(w *Write) []Unkept {
	if e.lostWithRegion(w) {
		return e.missingElsewhere(w)
	}
	var list []Unkept
	tally := w.tally()
	var partlyKept map[uint64]bool
	add := func(c *claim, sl *slot) {
		if !c.failed() || c.excused() || c.goesWithItem() {
			return
		}
		if partlyKept == nil {
			partlyKept = w.piecesKept()
		}
		path, wrote := c.Describe(c.Verdict)
		if partlyKept[c.Piece()] {
			path, wrote = c.Path(), c.After
		}
		list = append(list, Unkept{
			Author: c.author, ID: sl.id, Path: path.String(), Kind: string(c.Outcome), Lost: tally.IsLoss(&c.Change, c.Verdict),
			Wrote: wrote, Stored: c.Stored, By: c.by, Conflict: c.conflict, At: c.at, Reason: c.reason,
		})
	}
	if w.ruled.lsn != 0 && w.ruled.Fate != InFeed {
		for i := range w.claims {
			add(&w.claims[i], w.slot)
		}
	}
	for _, erased := range w.erased {
		add(erased.claim, erased.slot)
	}
	return slices.Compact(list)
}

// goesWithItem reports whether a claim failed when its item was removed, and that is still so.
// The item then takes one line, and not one for each of its fields.
func (c *claim) goesWithItem() bool {
	return c.removal != nil && c.removal.failed() && c.removal.lsn == c.lsn && !c.removal.excused()
}

// piecesKept returns the pieces, of those reported with a write, of which the hub holds some leaf.
func (w *Write) piecesKept() map[uint64]bool {
	pieces := map[uint64]bool{}
	for i := range w.claims {
		pieces[w.claims[i].Piece()] = pieces[w.claims[i].Piece()] || w.claims[i].kept()
	}
	for _, erased := range w.erased {
		pieces[erased.Piece()] = pieces[erased.Piece()] || erased.kept()
	}
	return pieces
}

// missingElsewhere lists the changes of a write that the regions which are left do not show.
func (e *Engine) missingElsewhere(w *Write) []Unkept {
	if w.repairs != nil {
		return nil // The changes in a repair are other writes', which answer for them.
	}
	var left *change.Version
	for _, region := range slices.Insert(e.Successors(), 0, e.hub) {
		if e.serves(region) {
			left = change.Read(w.slot.cell(region).latest().body())
			break
		}
	}
	var list []Unkept
	for _, c := range w.Container().rules().Diff(change.Read(w.base), change.Read(w.Item), left) {
		if v, missing := c.MissingFrom(left); missing {
			path, wrote := c.Describe(v)
			list = append(list, Unkept{Author: w, ID: w.ID(), Path: path.String(), Kind: string(v.Outcome), Lost: true, Wrote: wrote, Stored: v.Stored, Reason: RegionLoss})
		}
	}
	return slices.Compact(list)
}
