package cosmos

import (
	"context"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/drainer"
)

// Case is one entry, with the item that it is about.
type Case struct {
	Entry   Conflict
	Current item.Value // Undefined if there is no such item.

	// Plan is nil for an entry that is in the feed. For one that has left it, it is the journal's last.
	Plan *drain.Record
}

// Find returns the entry with an id, from the feed or else from the journal, which may be nil.
// It changes nothing. A key that is defined takes the place of the partition key that it would work out.
func (c *Container) Find(ctx context.Context, id string, key item.Value, journal *Journal) (Case, error) {
	found, err := drainer.Find(ctx, c.remote, id, key, DrainOptions{Journal: journal}.filled())
	return Case(found), err
}

// Settle carries out a decision about one entry, which overrules what would make a drain hold it.
// With a nil resolver it stores the order's item, or else the losing version.
// If it cannot, the outcome says why. The error is for what would fail any entry.
func (c *Container) Settle(ctx context.Context, which Case, order drain.Order, resolver conflict.Resolver, options DrainOptions) (drain.Outcome, error) {
	if err := c.checkOptions(options); err != nil {
		return drain.Outcome{}, err
	}
	if resolver != nil {
		if err := c.checkUniqueKeys(); err != nil {
			return drain.Outcome{}, err
		}
		resolver = unpanicking(resolver)
	}
	return drainer.Settle(ctx, c.remote, drainer.Found(which), order, resolver, options.filled())
}
