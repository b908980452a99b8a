package drain

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// weigh notes what an entry that is about to be deleted leaves of its losing version.
// "Resolved" alone would say the same of a merge and of a resolver that does nothing.
func (a *attempt) weigh(outcome Outcome) Outcome {
	stored := a.view.Item(a.entry.ItemID)
	changes := changesOf(a.entry, stored, outcome.Writes)
	if outcome.Status == Recovered {
		changes = a.changesApplied()
	}
	repair := change.Repair{Losing: a.entry.Content, Before: stored, After: stored}
	if a.entry.Operation == "delete" {
		repair.Losing = item.Value{}
	}
	for _, c := range changes {
		switch {
		case !c.Written:
		case c.ID == a.entry.ItemID:
			repair.Before, repair.After = c.Before, c.After
		default:
			repair.Elsewhere = append(repair.Elsewhere, change.Rewrite{Before: c.Before, After: c.After})
		}
	}
	rules := change.Rules{PartitionKey: a.Scope.PartitionKey}
	outcome.Differences = rules.Differences(repair)
	// A repair is known by its receipt even if another drainer's journal has its plan.
	outcome.KeptNothing = len(changes) > 0 && rules.Discards(repair)
	return outcome
}

// changesApplied returns the changes of the last plan that the journal has for the entry.
func (a *attempt) changesApplied() []Change {
	records, _ := a.Journal.Records(a.fingerprint) // It has just been read, and nothing rests on this.
	for _, record := range slices.Backward(records) {
		if record.Step == Planned {
			return record.Changes
		}
	}
	return nil
}
