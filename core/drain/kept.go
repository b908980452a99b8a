package drain

import "github.com/tiebreak-sim/tiebreak/internal/pure/change"

// weigh notes what some changes leave of the entry's losing version.
// "Resolved" alone would say the same of a merge and of a resolver that does nothing.
func (a *attempt) weigh(outcome Outcome, changes []Change) Outcome {
	repair := change.Repair{Losing: a.entry.stored()}
	for _, c := range changes {
		if c.ID == a.entry.ItemID {
			repair.Before, repair.After = c.Before, c.After
		} else {
			repair.Elsewhere = append(repair.Elsewhere, change.Rewrite{Before: c.Before, After: c.After})
		}
	}
	rules := a.rules()
	outcome.Differences, outcome.NotKept = rules.Differences(repair)
	outcome.KeptNothing = rules.Discards(repair)
	return outcome
}
