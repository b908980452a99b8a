package engine

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// Write is what one request stored under one id. Keep it to ask for its [Engine.Fate] later.
type Write struct {
	Tag    int
	Region int
	At     time.Duration
	Op     Op         // Its net effect: Create, Replace, Patch or Delete.
	Item   item.Value // Undefined for a delete.

	slot    *slot
	version *version
	local   uint64 // The serial of its proposal.
	// firstLocal is that of the first of the tentative writes that it builds on, or its own.
	firstLocal uint64
	patching
	insert  *Write // The write that made its _rid, if that was still tentative.
	repairs *Entry // The entry that it is a resolver's work for, if any.
	origin  string

	base     item.Value // What its region held when it took the write.
	ancestor item.Value // The confirmed version that it, or the tentative ones before it, started from.
	basis    uint64     // The last entry of the hub's log that its base reflects.
	fork     forkedBasis

	ruled   outcome
	claims  []claim // Its changes, once a conflict has needed them.
	erased  []erasure
	summary change.Tally // Of claims that have been let go.

	follows     bool // It was made on a tentative version.
	overwritten bool // A later write, other than a patch, was made on it.
	handedOver  bool // See [Write.MarkReplaced].
	declared    bool // Its request said that it is a repair.
	compared    bool // Its claims have been worked out.
	unread      bool // Its item's story has noted it, and has had no need of its claims.
}

// Container returns the container that was written to.
func (w *Write) Container() *Container { return w.slot.logical.shard.container }

// Key returns the item's partition key.
func (w *Write) Key() item.Value { return w.slot.logical.key }

// ID returns the item's id.
func (w *Write) ID() string { return w.slot.id }

// Ancestor returns the last version of the item that the hub had confirmed, and that the write
// descends from. It is undefined for an insert.
func (w *Write) Ancestor() item.Value { return w.ancestor }

// Saw reports whether the write was made on a version that descends from another write to the
// same item. Two writes of which neither saw the other are concurrent.
func (w *Write) Saw(other *Write) bool {
	return w.slot == other.slot && w.version.seen.covers(other.version.dot)
}

// Fate is what became of a write.
type Fate string

// The fates. A write has exactly one at any time.
const (
	Kept       Fate = "kept"       // The hub's version is this write, or builds on it.
	Superseded Fate = "superseded" // A later write knowingly replaced it.
	Merged     Fate = "merged"     // It met a concurrent write, and some or all of it was kept.
	InFeed     Fate = "feed"       // It waits in the conflicts feed.
	Pending    Fate = "pending"    // Its region has it, and the hub has yet to rule on it.
	Lost       Fate = "lost"       // None of its changes survives.
)

// Reason says why a write was lost.
type Reason string

// The reasons.
const (
	LowerValue Reason = "lww"
	LostTie    Reason = "lww-tie"
	DeleteWins Reason = "delete-wins"
	Resolver   Reason = "resolver"
	RegionLoss Reason = "region-loss"
	KeyTaken   Reason = "unique-key"

	// CutOff is for a write that the old hub had dropped, before a forced failover undid that ruling.
	// A write that was made on its result has since been stored, and met no conflict.
	CutOff Reason = "failover"
)

// Verdict is a write's fate and its cause.
type Verdict struct {
	Fate     Fate
	Reason   Reason    // If it is Lost.
	Conflict *Conflict // The conflict that decided it, if one did.
}

// outcome is what the hub has decided about a write. Its zero value is no decision.
type outcome struct {
	Verdict
	lsn       uint64 // Of the entry that first ruled on it.
	decided   uint64 // Of the entry that gave it its verdict.
	confirmed bool   // Its version was stored as it was written.
}

// verdict is a change to a write's outcome. In a log entry it holds the outcome from before.
type verdict struct {
	write   *Write
	outcome outcome
}

// Fate returns what has become of a write so far. One that only regions which are down
// or removed have is lost, though it ceases to be if one of them returns.
func (e *Engine) Fate(w *Write) Verdict {
	v := w.ruled.Verdict
	switch {
	case e.lostWithRegion(w):
		return Verdict{Fate: Lost, Reason: RegionLoss}
	case v.Fate == "" && !e.serves(w.Region):
		return Verdict{Fate: Superseded} // Another region has built on it, and has reached the hub.
	case v.Fate == "":
		return Verdict{Fate: Pending}
	case v.Fate == InFeed || v.Fate == Lost:
		return v
	}

	// The ruling says what the hub stored. Whether that loses the write is for its changes to say,
	// and they can be judged again: a later write may bring them home, or a repair erase them.
	tally := w.tally()
	if tally.Lost() {
		failure := w.lastFailure()
		return Verdict{Lost, failure.reason, failure.conflict}
	}
	current := w.slot.cell(e.hub).confirmed
	v, decided := w.ruling()
	replacedAtHub := current != nil && decided < current.since

	// It gave way in a conflict, and is not lost, because a later write of its own side had taken its place.
	gaveWay := !tally.Survives() && (!tally.Whole() || v.Fate == Merged && tally.Agrees())
	outdated := gaveWay && (w.overwritten || !tally.Agrees())
	switch {
	case replacedAtHub || outdated:
		v.Fate = Superseded
	case v.Fate == Kept && tally.Fails():
		v.Fate = Merged
	}
	return v
}

// ruling returns the hub's last word on a write, and its LSN. Thousands of steps can come home in
// one meeting, so their writes are not ruled on one by one. That is made up for here.
func (w *Write) ruling() (Verdict, uint64) {
	for i := range w.claims {
		if c := &w.claims[i]; c.broughtHome && !c.replaced && !w.overwritten {
			return Verdict{Fate: Kept, Conflict: w.ruled.Conflict}, c.lsn
		} else if c.broughtHome {
			return Verdict{Fate: Superseded, Conflict: w.ruled.Conflict}, c.lsn
		}
	}
	return w.ruled.Verdict, w.ruled.decided
}

// lostWithRegion reports whether no region that still serves has a write, or one that was made on it.
func (e *Engine) lostWithRegion(w *Write) bool {
	if e.serves(w.Region) || e.servedAnywhere(w) {
		return false
	}
	// After a forced failover, a write that was made on this one can have reached the new hub.
	// It then carries this one's changes, and they have verdicts.
	w.refresh()
	carried := w.compared && w.ruled.lsn == 0 && e.serves(e.hub)
	for i := range w.claims {
		c := &w.claims[i]
		carried = carried && (c.kept() || c.replaced)
	}
	current := w.slot.cell(e.hub).confirmed
	return !carried || current == nil || !current.seen.covers(w.version.dot)
}

// Final reports whether a write and its changes can no longer become lost, or cease to be, short
// of losing every region: each has the ruling on it, and no conflict to come can touch it.
// Where a resolver or a unique key can remove any item, that is only after some thousands of later writes.
func (e *Engine) Final(w *Write) bool {
	if w.ruled.lsn == 0 || w.ruled.Fate == InFeed || w.ruled.decided > e.everywhere(w.slot.logical.shard) {
		return false
	}
	if !w.isInStory() {
		return true
	}
	// A story is pruned when an entry for its item has reached every region. It may have been
	// waiting for something else, such as a region that has since been removed.
	e.forget(w.slot)
	for _, erased := range w.erased {
		e.forget(erased.slot)
	}
	return !w.isInStory()
}

// Settled reports whether a write is [Engine.Final] and its fate beyond any change, because
// no region's version holds it any more.
func (e *Engine) Settled(w *Write) bool {
	holds := func(st *site) bool { return !e.regions[st.region].Removed && w.heldIn(w.slot.cell(st.region)) }
	return e.Final(w) && (!slices.ContainsFunc(w.slot.logical.shard.sites, holds) || w.tally().Lost())
}

func (w *Write) heldIn(c *cell) bool {
	held := c.confirmed
	v, decided := w.ruling()
	return held != nil && v.Fate != Superseded && (held.since <= decided || slices.Contains(held.authors, w))
}

// MarkReplaced tells the engine what it cannot see: that a client took this write's item from
// one region, and knowingly wrote over it in another.
func (w *Write) MarkReplaced() { w.overwritten, w.handedOver = true, true }

func (e *Engine) servedAnywhere(w *Write) bool {
	for _, st := range w.slot.logical.shard.sites {
		if w.ruled.lsn != 0 && st.global >= w.ruled.lsn && e.serves(st.region) {
			return true
		}
	}
	return false
}

// ConflictType is one of the three kinds of conflict that the service's documentation names.
type ConflictType string

// The kinds. A clash on a unique key is an insert conflict.
const (
	InsertConflict  ConflictType = "insert"
	ReplaceConflict ConflictType = "replace"
	DeleteConflict  ConflictType = "delete"
)

// Resolution says how a conflict ended.
type Resolution string

// The resolutions.
const (
	IncomingWon  Resolution = "incoming"
	CommittedWon Resolution = "committed"
	BothMerged   Resolution = "merged"
	NeitherKept  Resolution = "neither"
	SentToFeed   Resolution = "feed"
)

// Conflict is a write that reached the hub without having seen what was there.
type Conflict struct {
	Type     ConflictType
	At       time.Duration
	Hub      int
	Incoming *Write
	Stranded bool // It goes to the feed because its region returned with it, whatever it met.

	// Committed is the version that it met, under its own id or else under a unique key, and
	// is undefined if that was deleted. Authors are the last 64 writes in it that Incoming had not seen.
	Committed item.Value
	Authors   []*Write
	Arguments conflict.Arguments // What a resolver is given, or would be.

	Resolution Resolution
	Result     item.Value // What the hub then held under the id.
	Err        error      // Why the resolver did not settle it.
	Comparison Comparison // Under last-writer-wins.

	// Undone says that a failover cut this ruling off before the new hub had it.
	Undone bool
}

// Comparison is how last-writer-wins chose. It is the zero value when a delete decided.
type Comparison struct {
	Path                string
	Incoming, Committed item.Value // The values at the path.
	Tie                 bool
	Missing             bool // One of the two items has no number at the policy's path.
}
