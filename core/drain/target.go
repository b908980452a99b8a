package drain

import (
	"cmp"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// findTarget sets the target. A write that followed a lost insert names a _rid that the hub never had.
// That must not pass for a deleted item, which most resolvers would drop the write for.
func (a *attempt) findTarget() error {
	current := a.view.Item(a.entry.ItemID)
	if a.entry.Operation == "create" || a.view.err != nil {
		return a.view.err
	}
	a.target = a.entry.ResourceID
	if current.RID() == a.target {
		return nil
	}
	if err := a.recoverJournal(); err != nil {
		return err
	}
	heir, known, err := a.Journal.Heir(a.target)
	if err != nil {
		return err
	}
	if known && heir == "" {
		if a.entry.Operation != "delete" {
			a.target = ""
		}
		return nil
	}
	a.target, a.isUntraced = cmp.Or(heir, a.target), !known
	if a.target == current.RID() || !known && !current.Defined() {
		return nil
	}
	return a.followTarget(current, known)
}

// followTarget is for a target that is not the current item. Unless drainers have done that, it has been deleted.
func (a *attempt) followTarget(current item.Value, isHeir bool) error {
	// Another drainer may have created it since it was read, and no etag guards a write that is dropped.
	fresh, err := a.view.store.Item(a.entry.Key, a.entry.ItemID)
	if err == nil && fresh.RID() != current.RID() {
		a.again, err = true, ErrChanged
	}
	if err != nil {
		return err
	}
	trail, err := a.trailOf(a.target)
	switch {
	case err != nil:
		return err
	case slices.Contains(trail.restoredAs, current.RID()):
		a.target, a.isUntraced = current.RID(), false
	case isHeir && trail.isTakenBack && a.entry.Operation != "delete":
		a.target = ""
	}
	return nil
}

// trail is what drainers have done to an item with one _rid.
type trail struct {
	restoredAs  []string // The _rids that undos gave to what they created, after a repair had deleted it.
	isTakenBack bool     // A repair created it, and an undo has deleted it or a failover may have cut it off.
}

func (a *attempt) trailOf(rid string) (trail, error) {
	var t trail
	isMadeInTerm := false
	rids := []string{rid}
	for i := 0; i < len(rids) && i < lineageMax; i++ {
		plans, err := a.plansOfRID(rids[i])
		if err != nil {
			return t, err
		}
		for _, p := range plans {
			isMadeInTerm = isMadeInTerm || !a.isOtherTerm(p.Term)
			if p.undo == nil || p.undo.commit == nil {
				continue
			}
			if c, _ := p.changeTo(a.entry.ItemID); c.Before.RID() != rids[i] {
				t.isTakenBack = true
				continue
			}
			for _, next := range p.undo.commit.RIDs {
				if !slices.Contains(rids, next) {
					rids = append(rids, next)
				}
			}
		}
		if i == 0 && len(plans) > 0 && !isMadeInTerm {
			t.isTakenBack = true
		}
	}
	t.restoredAs = rids[1:]
	return t, nil
}

// plansOfRID returns the plans that have created or deleted an item.
func (a *attempt) plansOfRID(rid string) ([]*plan, error) {
	records, err := recordsOfRID(a.Journal, rid)
	if err != nil {
		return nil, err
	}
	var plans []*plan
	for _, r := range records {
		if r.Step != Committed {
			continue
		}
		f, err := readFolder(a.Journal, r.Fingerprint)
		if err != nil {
			return nil, err
		}
		if p := f.planOf(r.Attempt); p != nil {
			plans = append(plans, p)
		}
	}
	return plans, nil
}
