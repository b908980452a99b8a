package drain

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// After a failover neither the journal nor a receipt shows that a repair is there. The new hub
// may lack it, and when the old one returns, the receipt can be stored while the repair itself goes
// to the feed. Only the items can tell, and only as far back as drainers alone have written them.

// lineageMax bounds how many repairs of one item are followed back.
const lineageMax = 256

// presenceAfterFailover judges a plan of an earlier term. Each of its items is judged by itself.
func (a *attempt) presenceAfterFailover(p *plan) (presence, error) {
	found := map[presence]bool{}
	for _, c := range p.written() {
		// An item that the plan was to create, and that is not there, says nothing: it may have been deleted.
		if !c.Before.Defined() && !a.view.Item(c.ID).Defined() {
			continue
		}
		one, err := a.presenceOfChange(p, c)
		if err != nil {
			return unknown, err
		}
		found[one] = true
	}
	switch {
	case found[unknown] || found[present] && found[absent]:
		return unknown, nil
	case found[present]:
		return present, nil
	}
	return absent, nil
}

func (a *attempt) presenceOfChange(p *plan, c Change) (presence, error) {
	current := a.view.Item(c.ID)
	if !c.After.Defined() {
		if current.RID() == c.Before.RID() {
			return absent, nil
		}
		return present, nil
	}
	// The drainer was stopped before it could journal the version.
	if !p.knowsVersionOf(c) && isReceiptOf(a.receipt, p.Record) && !a.differsFromPlan(c) && a.cameWithReceipt(current) {
		return present, nil
	}
	now, err := a.lineageOf(current)
	if err != nil {
		return unknown, err
	}
	if slices.ContainsFunc(now, p.stored) {
		return present, nil
	}
	then, err := a.lineageOf(c.Before)
	if err != nil {
		return unknown, err
	}
	// Every version since one that came before the plan is known, and the plan's is not among them.
	for _, earlier := range then {
		if hasVersion(now, earlier) {
			return absent, nil
		}
	}
	return unknown, nil
}

// lineageOf returns a version, and then each that a drainer's repair replaced on the way to it,
// back to one that somebody else wrote. If a repair created the item, the last is undefined.
func (a *attempt) lineageOf(it item.Value) ([]item.Value, error) {
	lineage := []item.Value{it}
	for len(lineage) < lineageMax {
		author, err := authorOf(a.Journal, it)
		if author == nil || err != nil {
			return lineage, err
		}
		change, _ := author.changeTo(it.Field("id").Text())
		it = change.Before
		lineage = append(lineage, it)
	}
	return lineage, nil
}

func hasVersion(versions []item.Value, it item.Value) bool {
	return slices.ContainsFunc(versions, func(other item.Value) bool { return versionOf(other) == versionOf(it) })
}
