package cosmos

import (
	"context"
	"iter"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
)

// Conflict is one entry of a conflicts feed. Its Content is the losing version, and its Key and
// ItemID name the item. For a delete the feed may give none of the three.
type Conflict = drain.Entry

// Range is a partition key range: the share of a container that one physical partition holds.
type Range struct {
	ID  string `json:"id"`
	Min string `json:"min"` // Inclusive. The first range's is "".
	Max string `json:"max"` // Exclusive. The last range's is "FF".
}

// Ranges lists the container's partition key ranges, in order.
func (c *Container) Ranges(ctx context.Context) ([]Range, error) {
	ranges, err := c.remote.Ranges(ctx)
	return convertRanges[Range](ranges), err
}

// convertRanges copies between the promised type and the internal one, and leaves nil as nil.
func convertRanges[To, From Range | remote.Range](ranges []From) []To {
	if ranges == nil {
		return nil
	}
	converted := make([]To, len(ranges))
	for i, r := range ranges {
		converted[i] = To(r)
	}
	return converted
}

// Conflicts yields each entry of the feed once, range by range, in no promised order. An error is
// the last thing that it yields. It keeps the ids of one range at a time, in case that splits.
//
// The service does not say whether paging stays exact while entries are being deleted,
// so after deleting any, list again until nothing is left.
func (c *Container) Conflicts(ctx context.Context) iter.Seq2[Conflict, error] {
	return c.remote.Conflicts(ctx)
}

// HasConflict reports whether an entry is still in the feed. It needs the entry's ID and Key.
func (c *Container) HasConflict(ctx context.Context, e Conflict) (bool, error) {
	return c.remote.Store(ctx, nil).HasEntry(e)
}

// DeleteConflict removes an entry from the feed, and with it the only copy of the losing version.
// It needs the entry's ID and Key. That the entry is gone already is no error.
func (c *Container) DeleteConflict(ctx context.Context, e Conflict) error {
	return c.remote.Store(ctx, nil).DeleteEntry(e)
}
