package drain

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// presence says whether a repair is in the items as the hub has them now. Of several answers the highest counts.
type presence int

const (
	absent presence = iota
	unknown
	present
)

// past is what earlier attempts did with an entry's write.
type past struct {
	presence presence
	by       *plan  // The plan that is present, if the journal has it.
	doubt    string // Why it is unknown.
}

const (
	doubtUnanswered = "an earlier repair may or may not have been stored, and the item has changed since"
	doubtFailover   = "the account has failed over since an earlier repair, which it may or may not have kept, and the item has changed since"
)

// history works out what earlier attempts did. It must run after the items have been read.
func (a *attempt) history(related []linked) (past, error) {
	plans := slices.Clone(a.folder.plans)
	for _, other := range related {
		if other.Fingerprint != a.fingerprint && a.isSameWrite(other.Record) {
			plans = append(plans, other.plan)
		}
	}
	result := a.pastOfStrayReceipt()
	for _, p := range plans {
		if p.Undoes != "" || !a.order.minds(p) {
			continue
		}
		found, err := a.presenceAfterUndo(p)
		if err != nil {
			return past{}, err
		}
		// An entry has no etag of a delete, so the earlier one may have been another region's.
		if found == present && p.Fingerprint != a.fingerprint && !a.entry.stored().Defined() {
			found = unknown
		}
		if found > result.presence {
			result = past{presence: found, by: p, doubt: a.doubtAbout(p.Term)}
		}
	}
	return result, nil
}

func (a *attempt) doubtAbout(term string) string {
	if a.isOtherTerm(term) {
		return doubtFailover
	}
	return doubtUnanswered
}

// isOtherTerm reports whether a failover is known to lie between a record and now.
func (a *attempt) isOtherTerm(term string) bool { return term != "" && term != a.view.term() }

// isSameWrite reports whether a plan was for this entry's write. When a failover cuts off an entry,
// the new hub rules on its write again, and may record it as another.
func (a *attempt) isSameWrite(plan Record) bool {
	own, other := a.entry, plan.ForEntry()
	if own.stored().Defined() {
		return versionOf(own.Content) == versionOf(other.stored()) && item.Equal(own.Content, other.Content)
	}
	return other.Operation == "delete" && other.ResourceID == own.ResourceID
}

// pastOfStrayReceipt reads a receipt whose plan the journal lacks, because another journal has it or a failover cut it off.
func (a *attempt) pastOfStrayReceipt() past {
	planned := slices.ContainsFunc(a.folder.plans, func(p *plan) bool { return isReceiptOf(a.receipt, p.Record) })
	if !a.receipt.Defined() || planned {
		return past{}
	}
	current := a.view.Item(a.entry.ItemID)
	isResult := link.Of(current, "") == a.receipt.Field(receiptResult).Text() && a.cameWithReceipt(current)
	if a.isOtherTerm(a.receipt.Field(receiptTerm).Text()) && !isResult {
		return past{presence: unknown, doubt: doubtFailover}
	}
	return past{presence: present}
}

// cameWithReceipt reports whether an item was written in the same second as the receipt, as all of one batch are.
func (a *attempt) cameWithReceipt(it item.Value) bool {
	return a.receipt.Defined() && it.Field("_ts") == a.receipt.Field("_ts")
}

// presenceAfterUndo is presenceOf for a plan that may have been taken back.
func (a *attempt) presenceAfterUndo(p *plan) (presence, error) {
	if p.undo != nil {
		undone, err := a.presenceAfterUndo(p.undo)
		if err != nil || undone == unknown {
			return unknown, err
		}
		if undone == present {
			return absent, nil
		}
	}
	return a.presenceOf(p)
}

func (a *attempt) presenceOf(p *plan) (presence, error) {
	if a.isOtherTerm(p.Term) {
		return a.presenceAfterFailover(p)
	}
	writes := p.written()
	receipted := isReceiptOf(a.receipt, p.Record)
	switch {
	case p.outrun:
		return absent, nil
	case slices.ContainsFunc(writes, a.isUntouched):
		// A plan is all or nothing. This outranks a record of the commit, which a restore can undo.
		return absent, nil
	case receipted:
		return present, nil
	case p.commit != nil && a.shouldBeGone(p) && slices.ContainsFunc(writes, a.differsFromPlan):
		return unknown, nil
	case p.commit != nil:
		return present, nil
	case p.Receipt && p.Fingerprint == a.fingerprint:
		return absent, nil // It would have left its receipt.
	case slices.ContainsFunc(writes, func(c Change) bool { return c.Before.Defined() || a.view.Item(c.ID).Defined() }):
		// Even a likeness proves nothing: the application may have added to a counter just what the repair was going to.
		return unknown, nil
	}
	return absent, nil
}

// shouldBeGone reports whether an entry is in the feed although the journal or a deleted receipt
// says that it was deleted. Something took the deletion back unnoticed, and perhaps the repair with it.
func (a *attempt) shouldBeGone(p *plan) bool {
	if a.offFeed || p.Fingerprint != a.fingerprint {
		return false
	}
	closed := slices.ContainsFunc(a.folder.closings, func(r Record) bool { return !a.isOtherTerm(r.Term) })
	return closed || p.Receipt
}

// isUntouched reports whether the version that a plan meant to replace is still there.
func (a *attempt) isUntouched(c Change) bool {
	return c.Before.Defined() && versionOf(a.view.Item(c.ID)) == versionOf(c.Before)
}

func (a *attempt) differsFromPlan(c Change) bool {
	return !item.Equal(a.view.Item(c.ID).Content(), c.After)
}
