package drain

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// guard keeps an old entry from undoing what has happened since its conflict.
// It judges what the resolver wrote, not the kind of entry.
func (a *attempt) guard(outcome Outcome) Outcome {
	why, err := a.staleness(outcome)
	switch choice := a.order.choose(a.Stale); {
	case err != nil:
		return a.unavailable(outcome, err)
	case why == "":
		for _, w := range outcome.Writes {
			if a.bringsBack(w, outcome) {
				outcome.Note = cmp.Or(outcome.Note, fmt.Sprintf("the resolver brought back the deleted item %q", w.ID))
			}
		}
	case choice == Apply && len(outcome.Writes) == 0:
		// Only an insert with no rival is held without a write. To apply it cannot mean to drop it.
		stored := (&Order{}).store(a.incoming(), a.begin())
		if stored.Err != nil {
			return outcome.fail(ResolverError, stored.Err)
		}
		outcome.Writes, outcome.Note = stored.Writes, "stored as it was, although "+why
	case choice == Apply:
		outcome.Note = "applied although " + why
	case choice == Discard:
		outcome.Status, outcome.Writes, outcome.Note = Discarded, nil, why
	default:
		return outcome.fail(Stale, errors.New(why))
	}
	return outcome
}

// bringsBack reports whether a write stores the entry's item although that was deleted.
func (a *attempt) bringsBack(w partition.Write, outcome Outcome) bool {
	return w.ID == a.entry.ItemID && w.After.Defined() && outcome.Arguments.IsTombstone
}

// staleness says how a repair may undo something that happened after the conflict, or "".
func (a *attempt) staleness(outcome Outcome) (string, error) {
	if why := a.lonelyInsert(outcome); why != "" {
		return why, nil
	}
	for _, w := range outcome.Writes {
		why, err := a.stalenessOf(w, outcome)
		if why != "" || err != nil {
			return why, err
		}
	}
	return "", nil
}

// lonelyInsert is about an insert that meets nothing. Either a failover stranded it, and it should
// be stored, or it lost to an item that has been deleted since. The entry does not say which.
func (a *attempt) lonelyInsert(outcome Outcome) string {
	if a.target != "" || !a.entry.stored().Defined() || len(outcome.Arguments.Conflicting) > 0 {
		return ""
	}
	if !a.SingleWrite {
		return fmt.Sprintf("the insert of %q has no rival: either a failover stranded it, or the item that it lost to has been deleted since", a.entry.ItemID)
	}
	// As a merge procedure, a resolver never meets an insert with no rival, and may not expect one.
	if len(outcome.Writes) == 0 {
		return fmt.Sprintf("a failover stranded the insert of %q, and the resolver does not store it", a.entry.ItemID)
	}
	return ""
}

func (a *attempt) stalenessOf(w partition.Write, outcome Outcome) (string, error) {
	bringsBack := a.bringsBack(w, outcome)
	if !w.Before.Defined() {
		age := seconds(a.env.Now.Unix() - a.entry.TS)
		if bringsBack && age > cmp.Or(a.MaxAge, DefaultMaxAge) {
			return fmt.Sprintf("the repair would bring back the deleted item %q from a conflict that is %s old", w.ID, age), nil
		}
		return "", nil
	}
	if wholeNumber(w.Before.Field("_ts")) <= a.entry.TS {
		return a.stalenessOfUnordered(w)
	}
	harm := a.harmOf(w, bringsBack)
	if harm == "" {
		return "", nil
	}
	movedAt, err := a.movedAt(w.Before)
	if err != nil || movedAt <= a.entry.TS {
		return "", err
	}
	return fmt.Sprintf("the repair would %s written %s after the conflict", harm, seconds(movedAt-a.entry.TS)), nil
}

// stalenessOfUnordered is for an item whose _ts is not after the conflict's, and that may still be the later
// word. The signs of that are weak, so a repair that raises a number or a time is trusted to know better.
func (a *attempt) stalenessOfUnordered(w partition.Write) (string, error) {
	written, lost := wholeNumber(w.Before.Field("_ts")), wholeNumber(a.entry.stored().Field("_ts"))
	// A _ts is in whole seconds. Within one, the hub's log has the order.
	isJustAfter := written == a.entry.TS && a.entry.LSN > 0 && a.view.lsnOf[w.ID] > a.entry.LSN
	// With one write region the conflict is recorded when the old one returns, after all that the new one has taken.
	isAfterFailover := a.SingleWrite && lost > 0 && written > lost
	if !isJustAfter && !isAfterFailover || !w.After.Defined() || a.rules().Raises(a.repairOf(w)) {
		return "", nil
	}
	harm := a.harmOf(w, false)
	if harm == "" {
		return "", nil
	}
	movedAt, err := a.Journal.MovedAt(versionOf(w.Before))
	switch {
	case err != nil:
		return "", err
	case isAfterFailover && cmp.Or(movedAt, written) > lost:
		return fmt.Sprintf("the repair would %s written %s after the stranded write", harm, seconds(cmp.Or(movedAt, written)-lost)), nil
	case isJustAfter && movedAt == 0:
		return fmt.Sprintf("the repair would %s written just after the conflict", harm), nil
	}
	return "", nil
}

func (a *attempt) rules() change.Rules { return change.Rules{PartitionKey: a.Scope.PartitionKey} }

func (a *attempt) repairOf(w partition.Write) change.Repair {
	return change.Repair{Losing: a.entry.stored(), Before: w.Before, After: w.After}
}

// harmOf says what a write would do to the version that it replaces, if that is to take something away.
func (a *attempt) harmOf(w partition.Write, bringsBack bool) string {
	switch {
	case bringsBack:
		return fmt.Sprintf("overwrite %q, which was deleted, created again, and", w.ID)
	case !w.After.Defined():
		return fmt.Sprintf("delete %q, which was", w.ID)
	}
	paths := a.rules().Reverts(a.repairOf(w))
	if len(paths) == 0 {
		return ""
	}
	return fmt.Sprintf("put the losing version's %.200s into %q, which was", strings.Join(paths, ", "), w.ID)
}

// movedAt returns when anyone other than a drainer last wrote an item.
func (a *attempt) movedAt(it item.Value) (int64, error) {
	if !it.Defined() {
		return 0, nil
	}
	movedAt, err := a.Journal.MovedAt(versionOf(it))
	return cmp.Or(movedAt, wholeNumber(it.Field("_ts"))), err
}

func seconds(n int64) time.Duration {
	const century = 100 * 365 * 24 * 60 * 60 // Keeps a nonsensical _ts from overflowing.
	return time.Duration(min(n, century)) * time.Second
}
