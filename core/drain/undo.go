package drain

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// Undo takes back the repair of one attempt: all of its items, or none. It is journaled as a plan
// of the same entry, which does not return to the feed. Take an item's repairs newest first.
//
// The outcome is Resolved if the items were restored, Recovered if they had been, and Gone if the
// attempt changed nothing. It fails as Stale if anyone has written one of them since.
func (d *Drainer) Undo(fingerprint, attemptID string, env conflict.Env) Outcome {
	var outcome Outcome
	for n := range attemptsMax {
		f, err := readFolder(d.Journal, fingerprint)
		if err != nil {
			return outcome.fail(Unavailable, err)
		}
		p := f.planOf(attemptID)
		if p == nil {
			return Outcome{Status: Gone}
		}
		j := job{entry: p.ForEntry(), fingerprint: fingerprint, env: env, offFeed: true}
		a := d.newAttempt(j, fmt.Sprintf("%s.%d", d.Name, n+1))
		a.folder = f
		outcome = a.undo(p)
		if !a.again {
			break
		}
	}
	return outcome
}

func (a *attempt) undo(p *plan) Outcome {
	outcome := a.planUndo(p)
	if a.view.err != nil {
		return a.unavailable(outcome, a.view.err)
	}
	if outcome.Status != Resolved {
		return outcome
	}
	// A drain that was stopped has left the entry in the feed. The next would find the repair in the
	// journal, and would either apply it again or take it for applied. So the entry is closed first.
	listed, err := a.view.store.HasEntry(a.entry)
	if err != nil {
		return a.unavailable(outcome, err)
	}
	if p.commit == nil {
		if err := a.recordFound(p); err != nil {
			return a.unavailable(outcome, err)
		}
	}
	if listed || a.receipt.Defined() {
		if outcome = a.close(outcome); outcome.Status == Failed {
			return outcome
		}
	}
	plan := a.newPlan(changesOf(a.entry, a.view.Item(a.entry.ItemID), outcome.Writes))
	plan.Undoes = p.Attempt
	return a.carryOut(outcome, plan, outcome.Writes)
}

// planUndo works out the writes that restore a plan's items, and changes nothing.
func (a *attempt) planUndo(p *plan) Outcome {
	outcome := Outcome{Entry: a.entry, Status: Resolved}
	changes := p.written()
	a.view.Item(a.entry.ItemID) // The first read tells the term.
	if p.Receipt {
		a.receipt = a.view.Item(receiptID(a.fingerprint))
	}
	found, err := a.presenceAfterUndo(p)
	if err != nil {
		return a.unavailable(outcome, err)
	}
	restored := !slices.ContainsFunc(changes, func(c Change) bool { return !item.Equal(a.view.Item(c.ID).Content(), c.Before.Content()) })
	switch {
	case p.undo != nil && (restored || found == absent):
		return a.alreadyUndone(outcome, p.undo)
	case found == absent && p.commit != nil && a.isOtherTerm(p.Term) && !a.folder.isMadeAgain(p):
		return outcome.fail(InDoubt, errors.New("a failover has cut it off, and it can come back with its region; undo the run again then"))
	case found == absent:
		outcome.Status = Gone
		return outcome
	}
	for _, c := range changes {
		unchanged, err := a.isAsLeft(p, c)
		if err != nil {
			return a.unavailable(outcome, err)
		}
		if !unchanged {
			return outcome.fail(Stale, fmt.Errorf("%q has been written since", c.ID))
		}
	}
	if found == unknown && p.commit == nil {
		return outcome.fail(InDoubt, errors.New("the item is as the repair would have left it, but nothing shows that the repair wrote it"))
	}
	for _, c := range changes {
		outcome.Writes = append(outcome.Writes, a.restore(c))
	}
	if err := fits(outcome.Writes); err != nil {
		return outcome.fail(ResolverError, err)
	}
	return outcome
}

// alreadyUndone journals an undo that was stopped after its commit, so that the repair before it can be undone too.
func (a *attempt) alreadyUndone(outcome Outcome, undo *plan) Outcome {
	outcome.Status = Recovered
	if undo.commit == nil {
		if err := a.recordFound(undo); err != nil {
			return a.unavailable(outcome, err)
		}
	}
	return outcome
}

// isAsLeft reports whether an item is as a plan left it: nobody has written it since, or every repair since has been undone.
func (a *attempt) isAsLeft(p *plan, c Change) (bool, error) {
	if a.differsFromPlan(c) {
		return false, nil
	}
	if !c.After.Defined() || !p.knowsVersionOf(c) {
		return true, nil
	}
	// The same content is not enough: the application may have written it again on purpose.
	it := a.view.Item(c.ID)
	for range lineageMax {
		if p.stored(it) {
			return true, nil
		}
		author, err := authorOf(a.Journal, it)
		if author == nil || err != nil || author.Undoes == "" {
			return false, err
		}
		f, err := readFolder(a.Journal, author.Fingerprint)
		undone := f.planOf(author.Undoes)
		if undone == nil {
			return false, err
		}
		change, _ := undone.changeTo(c.ID)
		it = change.Before
	}
	return false, nil
}

// restore returns the write that puts an item's earlier content back.
func (a *attempt) restore(c Change) partition.Write {
	current := a.view.Item(c.ID)
	return partition.Write{ID: c.ID, RID: cmp.Or(current.RID(), c.Before.RID()), Before: current, After: c.Before}
}
