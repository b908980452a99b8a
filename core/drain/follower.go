package drain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/english"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// A follower is a write that was made on top of an insert which the hub does not have. Its entry looks
// just like that of a write to a deleted item, which most resolvers drop. These rules tell the two apart.

// doubtDeletion is about a write whose item the hub lacks. It may follow an insert that a failover
// stranded, in which case nothing was deleted. Only that insert's entry or its records can show it.
func (a *attempt) doubtDeletion(outcome Outcome) Outcome {
	_, mayLackRecords := a.Journal.(Recovering)
	switch {
	case !outcome.Arguments.IsTombstone || !a.isUntraced || a.order != nil:
	case a.failedOver:
		// One that has left the feed already has nothing to wait for.
		if listed, err := a.view.store.HasEntry(a.entry); err == nil && !listed {
			return outcome
		}
		return outcome.fail(Unavailable, errors.New("the account has failed over since the entry was listed, and the item's insert may be in the feed now"))
	case mayLackRecords && len(outcome.Arguments.Conflicting) > 0:
		const doubt = "another item stands in the place of this write's: either that was deleted, or its insert lost and a failover has cut off the journal's record of that"
		return a.settleDoubt(outcome, doubt, nil)
	}
	return outcome
}

// mayDropFollower reports whether an outcome drops a write for a deletion that nothing confirms. With
// three regions, a follower can return from one region long before its insert returns from another.
func (a *attempt) mayDropFollower(outcome Outcome) bool {
	return outcome.Status == Resolved && len(outcome.Writes) == 0 && a.isUntraced && a.entry.stored().Defined() && !a.order.isByHand()
}

// followersLink is how the insert of an item finds the writes to it that were dropped.
func followersLink(rid string) string { return link.Of(item.Value{}, rid) }

// recheckInsert comes after the plan to drop a write is journaled. A drainer that has the insert journals
// that before it looks for dropped writes, so at least one of the two learns of the other.
func (a *attempt) recheckInsert(outcome Outcome) Outcome {
	_, known, err := a.Journal.Heir(a.entry.ResourceID)
	if err != nil {
		return a.unavailable(outcome, err)
	}
	if known {
		a.again = true
		return outcome.fail(Contended, ErrClaimed)
	}
	return outcome
}

// takeUpFollowers is for an insert that is settled, and still in the feed. It resolves again, from
// the journal, the writes to its item that were dropped before the insert came.
func (a *attempt) takeUpFollowers(outcome Outcome) Outcome {
	if a.entry.Operation != "create" || a.entry.ResourceID == "" {
		return outcome
	}
	dropped, err := a.droppedFollowers()
	if err != nil {
		return a.unavailable(outcome, err)
	}
	if len(dropped) > 0 && (a.Resolver == nil || outcome.Status == Discarded) {
		outcome.Note = fmt.Sprintf("%s to this item came before its insert, and only the journal has them; the last is the entry %s",
			english.Count(len(dropped), "write"), dropped[len(dropped)-1].Entry)
		return outcome
	}
	applied := 0
	for i, plan := range dropped {
		d := *a.Drainer
		d.Name = fmt.Sprintf("%s-%d", a.id, i+1)
		result := d.work(job{entry: plan.ForEntry(), fingerprint: plan.Fingerprint, env: a.env, offFeed: true})
		if result.Status == Failed {
			return outcome.fail(result.Reason, fmt.Errorf("a later write to the item, the entry %s, is only in the journal: %w", plan.Entry, result.Err))
		}
		if len(result.Writes) > 0 {
			applied++
		}
	}
	if applied > 0 {
		outcome.Note = fmt.Sprintf("also applied from the journal: %s to this item, which had come before its insert", english.Count(applied, "write"))
	}
	return outcome
}

// droppedFollowers returns a plan for each entry whose write to this insert's item was dropped, oldest first.
func (a *attempt) droppedFollowers() ([]Record, error) {
	heads, err := a.Journal.Records(followersLink(a.entry.ResourceID))
	if err != nil {
		return nil, err
	}
	var dropped []Record
	for _, head := range heads {
		if slices.ContainsFunc(dropped, func(r Record) bool { return r.Fingerprint == head.Fingerprint }) {
			continue
		}
		records, err := a.Journal.Records(head.Fingerprint)
		if err != nil {
			return nil, err
		}
		// The link is also that of a repair which deleted the item.
		i := slices.IndexFunc(records, func(r Record) bool { return r.Step == Planned && r.Attempt == head.Attempt && len(r.written()) == 0 })
		if i >= 0 {
			dropped = append(dropped, records[i])
		}
	}
	return dropped, nil
}
