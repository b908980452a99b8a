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

// attempt is one pass through the steps in the package's comment.
type attempt struct {
	*Drainer
	entry       Entry
	fingerprint string
	env         conflict.Env
	view        *view
	id          string
	target      string // The _rid of the hub's item that the losing write was meant for. Empty for an insert.
	repeatable  bool   // Running the resolver on its own result changes nothing.
	receipted   bool   // The entry has a receipt, which is to be deleted after it.
	again       bool   // Set if the outcome holds only when no attempt is left.
}

func (a *attempt) run() Outcome {
	if err := a.aim(); err != nil {
		return Outcome{Entry: a.entry}.fail(Unavailable, err)
	}
	resolved := a.resolve(a.view)
	outcome := Outcome{Entry: a.entry, Status: Resolved, Arguments: resolved.Arguments, Writes: resolved.Writes}
	a.repeatable = resolved.Err == nil && a.changesNothingAfter(resolved.Writes)
	past, err := a.history(resolved)
	if err = cmp.Or(a.view.err, err); err != nil {
		return outcome.fail(Unavailable, err)
	}
	switch {
	case past == applied:
		outcome.Status, outcome.Writes = Recovered, nil
		return a.close(outcome)
	case past == uncertain && (resolved.Err != nil || len(resolved.Writes) > 0):
		outcome = a.settleDoubt(outcome, resolved)
	case resolved.Err != nil:
		outcome = outcome.fail(ResolverError, resolved.Err)
	}
	if outcome.Status == Resolved {
		outcome = a.guard(outcome)
	}
	// Another drainer may have finished with the entry since it was listed. To write now would
	// be to apply it twice, and to report it would be a false alarm.
	if outcome.Status == Failed || len(outcome.Writes) > 0 {
		if there, err := a.Store.HasEntry(a.entry); err != nil {
			return outcome.fail(Unavailable, err)
		} else if !there {
			return Outcome{Entry: a.entry, Status: Gone}
		}
	}
	if outcome.Status == Failed {
		return outcome
	}
	if outcome = a.commit(outcome); outcome.Status == Failed {
		return outcome
	}
	return a.close(outcome)
}

// aim sets the target. A write that followed a lost insert names a _rid that the hub never had.
// That must not pass for a deleted item, which most resolvers would drop the write for.
func (a *attempt) aim() error {
	if a.entry.Operation == "create" {
		return nil
	}
	if a.target = a.entry.ResourceID; a.view.Item(a.entry.ItemID).RID() == a.target {
		return nil
	}
	heir, known, err := a.Journal.Heir(a.target)
	if heir != "" || known && a.entry.Operation != "delete" {
		a.target = heir
	}
	return err
}

// resolve runs the conflict step, and drops writes that would store what is there already.
func (a *attempt) resolve(v partition.View) conflict.Outcome {
	in := conflict.Incoming{ID: a.entry.ItemID, Item: a.entry.Content, Target: a.target}
	switch {
	case a.target == "":
		// With no unique key, the only thing that an insert can have lost to is an item of its id.
		in.MetDelete = !a.SingleWrite && len(a.Scope.UniqueKeys) == 0 && !v.Item(in.ID).Defined()
	case a.entry.Operation == "delete":
		in.Item = item.Value{}
	}
	outcome := conflict.Resolve(a.Resolver, in, partition.Begin(a.Scope, a.entry.Key, v, a.mint()), a.env)
	outcome.Writes = slices.DeleteFunc(outcome.Writes, func(w partition.Write) bool { return w.Before.Content() == w.After.Content() })
	return outcome
}

func (a *attempt) mint() *partition.Mint {
	if a.Mint != nil {
		return a.Mint
	}
	const unusedRegion = 0xfff // So that a resolver never meets a made-up _rid on a real item.
	return &partition.Mint{Region: unusedRegion, TS: a.env.Now.Unix()}
}

// commit journals the plan and makes its writes.
func (a *attempt) commit(outcome Outcome) Outcome {
	writes, err := a.batch(outcome.Writes)
	if err != nil {
		return outcome.fail(ResolverError, err)
	}
	plan := recordOf(Planned, a.entry)
	plan.Attempt, plan.Losing, plan.Note, plan.Receipt = a.id, a.entry.Content, outcome.Note, len(writes) > len(outcome.Writes)
	if plan.Repeatable = a.repeatable; a.target == "" {
		plan.Insert = a.entry.ResourceID
	}
	plan.Changes = changesOf(a.entry, a.view.Item(a.entry.ItemID), outcome.Writes)
	if err := a.Journal.Append(plan); err != nil {
		return outcome.fail(Unavailable, err)
	}
	if len(writes) == 0 {
		return outcome
	}
	stored, err := a.Store.Commit(a.entry.Key, writes)
	if err == nil {
		a.receipted = plan.Receipt
		if err := a.recordCommit(plan, stored); err != nil {
			return outcome.fail(Unavailable, err)
		}
		return outcome
	}
	outcome.Writes = nil
	changed, refused := errors.Is(err, ErrChanged), errors.Is(err, ErrRefused)
	if changed || refused {
		if err := a.Journal.Append(Record{Step: Refused, Fingerprint: a.fingerprint, Attempt: a.id}); err != nil {
			return outcome.fail(Unavailable, err)
		}
	}
	// With no answer the plan stays open, and the next attempt works out what became of it.
	if a.again = !refused; changed {
		return outcome.fail(Contended, fmt.Errorf("%d attempts in a row failed: %w", attemptsMax, err))
	}
	return outcome.fail(Unavailable, err)
}

// batch returns all that is to be committed, or why it cannot be.
func (a *attempt) batch(writes []partition.Write) ([]partition.Write, error) {
	if len(writes) > 0 && a.wantsReceipt() {
		receipt, err := a.receipt()
		if err != nil {
			return nil, err
		}
		writes = append(slices.Clip(writes), receipt)
	}
	operations := len(writes)
	for _, w := range writes {
		if Recreates(w) {
			operations++
		}
	}
	if operations > partition.MaxBatchOperations {
		return nil, fmt.Errorf("the repair needs %d writes, and one batch holds %d", operations, partition.MaxBatchOperations)
	}
	return writes, nil
}

// recordCommit journals that a plan was carried out. stored holds the items that it left.
func (a *attempt) recordCommit(plan Record, stored []item.Value) error {
	record := Record{Step: Committed, Fingerprint: a.fingerprint, Attempt: plan.Attempt}
	for _, change := range plan.Changes {
		if it := partition.List(stored).Item(change.ID); change.Written && it.Defined() {
			movedAt, err := a.movedAt(change.Before)
			if err != nil {
				return err
			}
			record.Stored, record.MovedAt = versionOf(it), max(movedAt, 1)
			if plan.Insert != "" && change.ID == plan.ItemID && it.Field("_rid") != change.Before.Field("_rid") {
				record.Insert, record.Heir = plan.Insert, it.RID()
			}
			break
		}
	}
	return a.Journal.Append(record)
}

func (a *attempt) close(outcome Outcome) Outcome {
	if err := a.Store.DeleteEntry(a.entry); err != nil {
		return outcome.fail(Unavailable, fmt.Errorf("the entry is resolved, but deleting it failed: %w", err))
	}
	// Nothing rests on the rest. A receipt that stays is found by its mark later, and an entry
	// that is never closed only takes up room in the journal's index.
	if a.receipted {
		_ = a.dropReceipt()
	}
	outcome = a.weigh(outcome)
	_ = a.Journal.Append(Record{Step: Closed, Fingerprint: a.fingerprint})
	return outcome
}
