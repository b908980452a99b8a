package drainer

import (
	"context"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/internal/host/parallel"
)

// Undo takes back repairs of one container, which come oldest first. In its report Seen counts those that had changed something.
func Undo(ctx context.Context, c *remote.Container, repairs []journal.Repair, options Options) (Report, error) {
	r, release := newRun(ctx, c, nil, options)
	defer release()
	if _, err := r.start(); err != nil {
		return Report{}, err
	}
	// A repair writes within one logical partition, so those of different ones are independent.
	var lanes [][]journal.Repair
	laneOf := map[item.Value]int{}
	for _, repair := range slices.Backward(repairs) {
		if _, known := laneOf[repair.Key]; !known {
			laneOf[repair.Key], lanes = len(lanes), append(lanes, nil)
		}
		lanes[laneOf[repair.Key]] = append(lanes[laneOf[repair.Key]], repair)
	}
	parallel.Each(r.Concurrency, lanes, r.undoLane)

	report := r.ledger.report()
	report.Seen, report.Depth, report.Counted = report.Resolved+report.Failed, 0, r.going.Err() == nil
	return r.conclude(report, report.Counted)
}

// undoLane goes over what it could not undo until that gets no less: two repairs of one
// millisecond may be out of order, and the later one then stands in the way of the earlier.
func (r *run) undoLane(left []journal.Repair) {
	dry, s := &shadow{}, &share{}
	for {
		var again []journal.Repair
		var failures []drain.Outcome
		for _, repair := range left {
			if !r.mayStart() {
				return
			}
			outcome := r.drainer(s, dry, drain.Entry{}).Undo(repair.Fingerprint, repair.Attempt, conflict.Env{Now: time.Now()})
			if outcome.Status == drain.Failed {
				again, failures = append(again, repair), append(failures, outcome)
			} else if outcome.Status != drain.Gone {
				r.note(outcome)
			}
		}
		if len(again) == 0 || len(again) == len(left) {
			for _, outcome := range failures {
				r.note(outcome)
			}
			return
		}
		left = again
	}
}
