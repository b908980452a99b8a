package cosmos

import (
	"context"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/drainer"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/journal"
)

// Undo takes back the repairs that a run made in this container, where nobody has written their
// items since. It is journaled as a run of its own, and is safe to stop and to run again.
//
// In the report Resolved counts the repairs that have been taken back, and Failures are the rest.
// The entries do not return to the feed, but [Container.Find] finds them in the journal.
func (c *Container) Undo(ctx context.Context, run string, options DrainOptions) (Report, error) {
	if err := c.checkOptions(options); err != nil {
		return Report{}, err
	}
	repairs, err := (&Client{c.remote.Client}).repairsOf(ctx, run, options.Journal, !options.DryRun)
	if err != nil {
		return Report{}, err
	}
	scope := c.remote.Scope
	repairs = slices.DeleteFunc(repairs, func(r journal.Repair) bool { return r.Database != scope.Database || r.Container != scope.ID })
	report, err := drainer.Undo(ctx, c.remote, repairs, options.filled())
	return reportOf(report), err
}

// ContainersOfRun returns the database and the id of each container of this account that a run has entries of in a journal.
func (c *Client) ContainersOfRun(ctx context.Context, run string, j *Journal) ([][2]string, error) {
	repairs, err := c.repairsOf(ctx, run, j, false)
	var places [][2]string
	for _, r := range repairs {
		if place := [2]string{r.Database, r.Container}; !slices.Contains(places, place) {
			places = append(places, place)
		}
	}
	return places, err
}

func (c *Client) repairsOf(ctx context.Context, run string, j *Journal, mayWrite bool) ([]journal.Repair, error) {
	account, err := c.rest.Account(ctx)
	if err != nil {
		return nil, err
	}
	records := j.of(ctx, journal.Origin{Account: account.Name})
	if cut, ok := records.(drain.Recovering); ok && mayWrite {
		if err := cut.Recover(); err != nil {
			return nil, err
		}
	}
	return records.Repairs(run)
}
