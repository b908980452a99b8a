package journal

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
)

// Shared is what all uses of one journal's container have in common.
type Shared struct {
	session rest.Session

	turn     chan struct{} // Held during a recovery. It guards the last two fields.
	begun    atomic.Int64  // How many recoveries have begun.
	finished int64         // The number of the last that succeeded.
	isDenied bool          // The identity may not read the container's feed.
}

// NewShared returns the state of a container that has not been used yet.
func NewShared() *Shared { return &Shared{turn: make(chan struct{}, 1)} }

// Recover implements [drain.Recovering]. The records that a failover has cut off can come back in
// the container's own conflicts feed, where no query finds them. Callers that wait together share one listing.
func (c Container) Recover() error {
	tooEarly := c.begun.Load()
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-c.Context.Done():
		return context.Cause(c.Context)
	}
	if c.finished > tooEarly || c.isDenied {
		return nil
	}
	number := c.begun.Add(1)
	// A listing can skip entries once earlier ones have been deleted, so it is repeated until it has nothing new.
	restored := map[string]bool{}
	for before := -1; before < len(restored); {
		before = len(restored)
		if err := c.restoreListed(restored); err != nil {
			return blame(err)
		}
	}
	c.finished = number
	return nil
}

func (c Container) restoreListed(restored map[string]bool) error {
	for e, err := range c.Place.ConflictsAfter(c.Context, &c.session) {
		if refusal, ok := errors.AsType[*rest.Error](err); ok && refusal.Denied {
			c.isDenied = true // An identity that may only read and write the journal's items can still drain.
			return nil
		}
		if err == nil && !restored[e.ID] && e.Operation != "delete" && e.Content.Field("fingerprint").Defined() {
			restored[e.ID], err = true, c.restore(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c Container) restore(e drain.Entry) error {
	store, _ := c.Place.Store(c.Context, &c.session).ForOneTerm()
	existing, err := store.Item(e.Key, e.ItemID)
	if err == nil && !existing.Defined() {
		_, err = store.Commit(e.Key, []partition.Write{{ID: e.ItemID, After: e.Content}})
	}
	if err != nil && !errors.Is(err, drain.ErrChanged) {
		return err
	}
	return store.DeleteEntry(e)
}
