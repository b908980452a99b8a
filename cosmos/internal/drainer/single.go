package drainer

import (
	"context"
	"fmt"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/remote"
	"github.com/tiebreak-sim/tiebreak/cosmos/internal/rest"
)

// guessesMax bounds how many partition keys are tried for an entry that names none.
const guessesMax = 2000

// Found is one entry, from the feed or else from the journal.
type Found struct {
	Entry   drain.Entry
	Current item.Value
	Plan    *drain.Record // Set if the entry has left the feed.
}

// Find looks for the entry with an id. The key, if it is defined, takes the place of the one worked out.
func Find(ctx context.Context, c *remote.Container, id string, key item.Value, options Options) (Found, error) {
	options.DryRun = true
	r, release := newRun(ctx, c, nil, options)
	defer release()
	if _, err := r.start(); err != nil {
		return Found{}, err
	}
	found, err := r.find(id)
	if err != nil {
		return found, err
	}
	if key.Defined() {
		found.Entry.Key = key
	}
	// Locating is left unjournaled, as looking must change nothing.
	if found.Entry, err = r.drainer(&share{}, &shadow{}, found.Entry).Locate(found.Entry); err != nil {
		return found, err
	}
	if err := r.checkKey(&found); err != nil {
		return found, err
	}
	if key.Defined() && !found.Entry.Key.Defined() {
		return found, &rest.Error{Message: fmt.Sprintf("the feed lists the entry, but not under the partition key %.100s", key), Fix: "give the key that its item had"}
	}
	if !found.Entry.Key.Defined() {
		if found.Entry.Key, err = r.guessKey(found.Entry); err != nil {
			return found, err
		}
	}
	store := c.Store(r.going, nil).For(found.Entry)
	switch e := found.Entry; {
	case e.ItemID != "" && e.Key.Defined():
		found.Current, err = store.Item(e.Key, e.ItemID)
	case e.ResourceType == "document" && e.ResourceID != "":
		found.Current, err = store.ItemByRID(e.ResourceID)
		found.Entry.ItemID = found.Current.Field("id").Text()
	}
	return found, err
}

func (r *run) find(id string) (Found, error) {
	for e, err := range r.container.ConflictsToRepair(r.going) {
		if err != nil || e.ID == id {
			return Found{Entry: e}, err
		}
	}
	plan, err := r.journal().LastPlan(id)
	if err != nil {
		return Found{}, err
	}
	if plan == nil {
		return Found{}, &rest.Error{
			Message: fmt.Sprintf("neither the feed of %s/%s nor the journal has an entry %.80q", r.container.Scope.Database, r.container.Scope.ID, id),
			Fix:     "list the feed with tiebreak conflicts; for an entry that has left it, name the journal that its drain used",
		}
	}
	return Found{Entry: plan.ForEntry(), Plan: plan}, nil
}

// checkKey forgets a key under which a listed entry is not found. Its 404 would pass for an entry that has been settled.
func (r *run) checkKey(found *Found) error {
	if found.Plan != nil || !found.Entry.Key.Defined() {
		return nil
	}
	there, err := r.container.Store(r.going, nil).For(found.Entry).HasEntry(found.Entry)
	if !there {
		found.Entry.Key = item.Value{}
	}
	return err
}

// guessKey tries the partition keys that the container has.
// It returns an undefined key if the entry is under none of them.
func (r *run) guessKey(e drain.Entry) (item.Value, error) {
	store := r.container.Store(r.going, nil).For(e)
	tried := map[item.Value]bool{}
	for key, err := range r.container.Keys(r.going) {
		if err != nil || len(tried) >= guessesMax {
			return item.Value{}, err
		}
		if tried[key] {
			continue
		}
		tried[key], e.Key = true, key
		if there, err := store.HasEntry(e); err != nil || there {
			return key, err
		}
	}
	return item.Value{}, nil
}

// insertOf returns the id of the entry with the insert that a write was made on, if the feed has it.
// Before that insert, the write would pass for one to a deleted item.
func (r *run) insertOf(e drain.Entry) (string, error) {
	if e.Operation == "create" {
		return "", nil
	}
	for other, err := range r.container.ConflictsToRepair(r.going) {
		if err != nil || other.Operation == "create" && other.ResourceID == e.ResourceID {
			return other.ID, err
		}
	}
	return "", nil
}

// Settle carries out an operator's order for one entry. The resolver may be nil.
func Settle(ctx context.Context, c *remote.Container, found Found, order drain.Order, resolver conflict.Resolver, options Options) (drain.Outcome, error) {
	r, release := newRun(ctx, c, resolver, options)
	defer release()
	if _, err := r.start(); err != nil {
		return drain.Outcome{}, err
	}
	if !order.Discard {
		insert, err := r.insertOf(found.Entry)
		if err != nil {
			return drain.Outcome{}, err
		}
		if insert != "" {
			err = fmt.Errorf("the insert of its item is still in the feed, and must be settled first: that is the entry %s", insert)
			return drain.Outcome{Entry: found.Entry, Status: drain.Failed, Reason: drain.Behind, Err: err}, nil
		}
	}
	order.Journaled = found.Plan
	outcome := r.drainer(&share{}, &shadow{}, found.Entry).Settle(found.Entry, order, conflict.Env{Now: time.Now()})
	if outcome.Status == drain.Failed {
		return outcome, r.ledger.fatal(outcome)
	}
	return outcome, nil
}
