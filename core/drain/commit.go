package drain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// batchBytesMax is the service's limit on a transactional batch.
const batchBytesMax = 2 << 20

// commit journals the plan and makes its writes.
func (a *attempt) commit(outcome Outcome) Outcome {
	current := a.view.Item(a.entry.ItemID)
	plan := a.newPlan(changesOf(a.entry, current, outcome.Writes))
	if outcome.Status != Recovered {
		outcome = a.weigh(outcome, plan.Changes)
	}
	plan.Note, plan.NotKept, plan.Discarded = outcome.Note, outcome.NotKept, outcome.KeptNothing
	plan.ByHand = a.order.isByHand()
	if a.target == "" {
		plan.Insert = a.entry.ResourceID
	}
	// A later delete of this item may name only its _rid, and then this is where its key is found.
	if current.RID() != a.entry.ResourceID {
		plan.RIDs = []string{a.entry.ResourceID}
	}
	writes, err := a.batch(outcome.Writes, plan.Changes[0].After)
	if err != nil {
		return outcome.fail(ResolverError, err)
	}
	plan.Receipt = len(writes) > len(outcome.Writes)
	if !a.mayDropFollower(outcome) {
		return a.carryOut(outcome, plan, writes)
	}
	plan.Links = []string{followersLink(a.entry.ResourceID)}
	if outcome = a.carryOut(outcome, plan, nil); outcome.Status == Failed {
		return outcome
	}
	return a.recheckInsert(outcome)
}

func (a *attempt) newPlan(changes []Change) Record {
	plan := recordOf(Planned, a.entry, a.fingerprint)
	plan.Attempt, plan.Term, plan.Changes = a.id, a.view.term(), changes
	plan.Losing, plan.ResourceID, plan.EntryTS = a.entry.Content, a.entry.ResourceID, a.entry.TS
	written := plan.written()
	if len(written) == 0 {
		return plan
	}
	var links link.Set
	links.Add(link.OfLosing(a.entry.stored(), a.entry.ResourceID))
	for _, c := range written {
		links.Add(link.Of(c.After, c.Before.RID()))
	}
	plan.Claim, plan.Links = a.folder.claims+1, links
	return plan
}

// carryOut is steps 3 to 5.
func (a *attempt) carryOut(outcome Outcome, plan Record, writes []partition.Write) Outcome {
	err := a.Journal.Append(plan)
	if errors.Is(err, ErrClaimed) {
		a.again = true
		return outcome.fail(Contended, err)
	}
	if err != nil {
		return a.unavailable(outcome, err)
	}
	if len(writes) == 0 {
		return outcome
	}
	stored, err := a.view.store.Commit(a.entry.Key, writes)
	if err != nil {
		outcome.Writes = nil
		return a.notCommitted(outcome, err)
	}
	if plan.Receipt {
		a.receipt = stored[len(stored)-1]
	}
	if err := a.recordCommit(plan, stored); err != nil {
		return a.unavailable(outcome, err)
	}
	return outcome
}

func (a *attempt) notCommitted(outcome Outcome, err error) Outcome {
	changed, refused := errors.Is(err, ErrChanged), errors.Is(err, ErrRefused)
	// With no answer the plan stays open, and the next attempt works out what became of it.
	if changed || refused {
		if err := a.Journal.Append(Record{Step: Refused, Fingerprint: a.fingerprint, Attempt: a.id}); err != nil {
			return a.unavailable(outcome, err)
		}
	}
	switch {
	case errors.Is(err, ErrNeverFits):
		return outcome.fail(ResolverError, err)
	case changed && a.order.isByHand():
		// An operator's item takes no account of what is there, so it must not replace a version that they never saw.
		return outcome.fail(Contended, err)
	case changed:
		a.again = true
		return outcome.fail(Contended, fmt.Errorf("%d attempts in a row failed: %w", attemptsMax, err))
	}
	a.again = !refused
	return a.unavailable(outcome, err)
}

// batch returns all that is to be committed, or why it cannot be. The result is what that leaves under the entry's id.
func (a *attempt) batch(writes []partition.Write, result item.Value) ([]partition.Write, error) {
	if len(writes) == 0 || !a.usesReceipts() {
		return writes, fits(writes)
	}
	receipt, err := a.newReceipt(result)
	if err != nil {
		return nil, err
	}
	all := append(slices.Clip(writes), receipt)
	if err := fits(all); err == nil || a.Receipts == AlwaysReceipts {
		return all, err
	}
	return writes, fits(writes)
}

// fits says why one batch cannot hold some writes.
func fits(writes []partition.Write) error {
	const bytesPerOperation = 128 // Its type, id and etag.
	operations, bytes := len(writes), 0
	for _, w := range writes {
		if Recreates(w) {
			operations++
		}
		bytes += len(w.After.String()) + bytesPerOperation
	}
	if operations > partition.MaxBatchOperations {
		return fmt.Errorf("the repair needs %d writes, and one batch holds %d", operations, partition.MaxBatchOperations)
	}
	// The service has the last word on one item, of which this also counts the system properties.
	if bytes > batchBytesMax && len(writes) > 1 {
		return fmt.Errorf("the repair writes %d KB, and one batch holds %d KB", bytes>>10, batchBytesMax>>10)
	}
	return nil
}

// recordCommit journals that a plan was carried out. stored holds the items that it left, as far as they are known.
func (a *attempt) recordCommit(plan Record, stored []item.Value) error {
	record := Record{Step: Committed, Fingerprint: plan.Fingerprint, Attempt: plan.Attempt, Term: plan.Term, Key: plan.Key}
	for _, change := range plan.written() {
		it := partition.List(stored).Item(change.ID)
		for _, side := range []item.Value{change.Before, it} {
			if side.Defined() && change.Before.RID() != it.RID() {
				record.RIDs = append(record.RIDs, side.RID())
			}
		}
		if !it.Defined() {
			continue
		}
		record.Versions = append(record.Versions, versionOf(it))
		if record.Stored != "" {
			continue
		}
		movedAt, err := a.movedAtAfter(plan, change)
		if err != nil {
			return err
		}
		record.Stored, record.MovedAt = versionOf(it), max(movedAt, 1)
		if plan.Insert != "" && change.ID == plan.ItemID && it.RID() != change.Before.RID() {
			record.Insert, record.Heir = plan.Insert, it.RID()
		}
	}
	if isReceiptOf(a.receipt, plan) {
		record.RIDs = append(record.RIDs, a.receipt.RID())
	}
	return a.Journal.Append(record)
}

// movedAtAfter returns when anyone other than a drainer will have last written an item that a plan changes.
func (a *attempt) movedAtAfter(plan Record, c Change) (int64, error) {
	// Only a write after the conflict matters, and this spares a journal in a container a query.
	if written := wholeNumber(c.Before.Field("_ts")); written <= a.entry.TS && !plan.ByHand {
		return written, nil
	}
	if plan.ByHand {
		return a.env.Now.Unix(), nil // An operator's decision is a write like any other.
	}
	return a.movedAt(c.Before)
}

// recordFound journals the commit of a plan whose drainer did not get to.
func (a *attempt) recordFound(p *plan) error {
	var stored []item.Value
	for _, change := range p.written() {
		// An item that has been written since no longer shows which version the plan stored.
		if !a.differsFromPlan(change) {
			stored = append(stored, a.view.Item(change.ID))
		}
	}
	if a.view.err != nil {
		return a.view.err
	}
	return a.recordCommit(p.Record, stored)
}

// close is step 6.
func (a *attempt) close(outcome Outcome) Outcome {
	a.offFeed = true
	if err := a.view.store.DeleteEntry(a.entry); err != nil {
		return a.unavailable(outcome, fmt.Errorf("the entry is resolved, but deleting it failed: %w", err))
	}
	if err := a.confirmTerm(); err != nil {
		a.again = true
		return a.unavailable(outcome, fmt.Errorf("the entry is deleted, but its repair could not be confirmed: %w", err))
	}
	// Without this record, a repair that a failover sends back is held, and not dropped.
	_ = a.Journal.Append(Record{Step: Closed, Fingerprint: a.fingerprint, Attempt: a.id, Term: a.view.term()})
	return outcome
}

// confirmTerm makes sure that the entry was deleted in the term of its repair. The answer to
// a delete does not say, and the hub may have moved away and back. Any answer about an item does.
func (a *attempt) confirmTerm() error {
	if a.receipt.Defined() {
		err := dropReceipt(a.view.store, a.entry.Key, a.receipt)
		if err == nil || errors.Is(err, ErrNewTerm) {
			return err
		}
		// A receipt that stays is found by its mark later.
	}
	if a.view.term() == "" {
		return nil
	}
	_, err := a.view.store.Item(a.entry.Key, a.entry.ItemID)
	return err
}
