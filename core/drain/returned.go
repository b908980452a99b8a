package drain

import (
	"fmt"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// A repair that a failover cut off comes back as an entry when its region returns. To give it to
// the resolver would be to apply its losing version twice, since the entry that it repaired has come
// back too. To drop it unseen could lose that version, if the entry has not.

// ownWrite says whether the entry's write is a drainer's. It is present if so and it can be dropped.
func (a *attempt) ownWrite(related []linked) (past, error) {
	var result past
	for _, p := range related {
		switch a.authorship(p.plan) {
		case absent:
		case unknown:
			result = past{presence: unknown, doubt: fmt.Sprintf("this may be a drain's own repair of the entry %s, which a failover has sent back", p.Entry)}
		case present:
			return a.pastOfReturned(p)
		}
	}
	return result, nil
}

// authorship says whether a plan made the entry's write.
func (a *attempt) authorship(p *plan) presence {
	if a.isSameWrite(p.Record) {
		return absent
	}
	c, writes := p.changeTo(a.entry.ItemID)
	stored := a.entry.stored()
	switch {
	case !writes || p.Key != a.entry.Key || p.outrun && !a.isOtherTerm(p.Term):
		return absent
	case !stored.Defined() && c.Before.RID() == a.entry.ResourceID && c.After.RID() == "":
		return unknown // The entry has no etag of a delete, so it may as well be the application's.
	case p.stored(stored):
		return present
	case stored.Defined() && !p.knowsVersionOf(c) && item.Equal(c.After, stored.Content()):
		return unknown
	}
	return absent
}

func (a *attempt) pastOfReturned(p linked) (past, error) {
	// What an operator decided is for an operator to decide again.
	if p.Undoes != "" || p.ByHand {
		const doubt = "this is what an undo or conflicts apply stored for the entry %s, which a failover has sent back; apply it without a resolver if it is still wanted"
		return past{presence: unknown, doubt: fmt.Sprintf(doubt, p.Entry)}, nil
	}
	safe, err := a.isAccountedFor(p)
	if err != nil || safe {
		return past{presence: present, by: p.plan}, err
	}
	const doubt = "this is a drain's own repair of the entry %s, which a failover has sent back, and nothing shows that that entry's write has been applied again"
	return past{presence: unknown, doubt: fmt.Sprintf(doubt, p.Entry)}, nil
}

// isAccountedFor reports whether the write that a returned plan repaired no longer depends on that plan.
// That its entry has been closed does not show it: the closing may have rested on this very repair.
func (a *attempt) isAccountedFor(p linked) (bool, error) {
	source := p.ForEntry()
	if p.folder.isMadeAgain(p.plan) {
		return true, nil
	}
	if !source.stored().Defined() {
		return false, nil
	}
	// The failover may have cut off the entry too. The new hub has then ruled on its write again.
	plans, err := plansLinked(a.Journal, link.Set{link.OfLosing(source.Content, "")}, func(Record) bool { return true })
	if err != nil {
		return false, err
	}
	isLater := false
	for _, other := range plans {
		if isLater && other.Losing == p.Losing && other.isRepairMade() {
			return true, nil
		}
		isLater = isLater || other.Attempt == p.Attempt
	}
	lineage, err := a.lineageOf(a.view.Item(source.ItemID))
	return hasVersion(lineage, source.Content), err
}
