package drain

import (
	"errors"
	"fmt"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// Order is an operator's decision about one entry. It stands in for [Options.Stale] and [Options.InDoubt].
type Order struct {
	// Discard deletes the entry, and changes no item.
	Discard bool

	// Item is what to store if the drainer has no Resolver. If it is undefined too, the losing write is
	// made as it was. If it has an _etag, the item must still have that one.
	Item item.Value

	// Journaled is a plan that stands for an entry which has left the feed. It is nil for one that is there.
	Journaled *Record

	byHand bool
}

// Settle carries out an order, with the etags, receipts and journal of a drain.
// The entry is not read if the order has one from the journal.
func (d *Drainer) Settle(e Entry, order Order, env conflict.Env) Outcome {
	order.byHand = d.Resolver == nil && !order.Discard
	j := job{entry: e, fingerprint: e.Fingerprint(), env: env, order: &order}
	if plan := order.Journaled; plan != nil {
		j.entry, j.fingerprint, j.offFeed = plan.ForEntry(), plan.Fingerprint, true
	}
	if why := j.entry.unsupported(); why != "" {
		return d.settleUnsupported(j, why)
	}
	return d.work(j)
}

// settleUnsupported can only discard. Such an entry may have no item, and then its key is the one that stands for none.
func (d *Drainer) settleUnsupported(j job, why string) Outcome {
	outcome := Outcome{Entry: j.entry, Status: Discarded, KeptNothing: true}
	if !j.order.Discard {
		return outcome.fail(Unsupported, errors.New(why))
	}
	if !j.entry.Key.Defined() {
		return outcome.fail(NoKey, errNoKey)
	}
	there, err := d.Store.HasEntry(j.entry)
	if err != nil {
		return outcome.fail(Unavailable, err)
	}
	if !there {
		return Outcome{Entry: j.entry, Status: Gone}
	}
	plan := recordOf(Planned, j.entry, j.fingerprint)
	plan.Attempt, plan.Losing, plan.Discarded = d.Name+".1", j.entry.Content, true
	// Without an operation, a stored procedure in the journal cannot be taken for an item, and applied.
	plan.Operation, plan.Note = "", fmt.Sprintf("a lost %.40q: %s", j.entry.Operation, why)
	if err := d.Journal.Append(plan); err != nil {
		return outcome.fail(Unavailable, err)
	}
	if err := d.Store.DeleteEntry(j.entry); err != nil {
		return outcome.fail(Unavailable, err)
	}
	_ = d.Journal.Append(Record{Step: Closed, Fingerprint: j.fingerprint, Attempt: plan.Attempt}) // Nothing rests on it.
	return outcome
}

// The methods below take a nil order for none.

func (o *Order) discards() bool { return o != nil && o.Discard }

func (o *Order) isByHand() bool { return o != nil && o.byHand }

func (o *Order) choose(otherwise Choice) Choice {
	if o == nil {
		return otherwise
	}
	return Apply
}

// minds reports whether an earlier plan, if it is present, makes the order needless.
func (o *Order) minds(p *plan) bool {
	if !o.isByHand() {
		return true
	}
	// Storing an item twice doubles nothing, but an order that is given again must not undo what came between.
	return p.ByHand && item.Equal(p.Changes[0].After, o.result(p.ForEntry().stored()).Content())
}

func (o *Order) result(losing item.Value) item.Value {
	if o.Item.Defined() {
		return o.Item
	}
	return losing
}

// store takes the place of a resolver.
func (o *Order) store(in conflict.Incoming, tx *partition.Tx) conflict.Outcome {
	outcome := conflict.Outcome{Arguments: in.Arguments(tx)}
	current, _ := tx.Read(in.ID)
	result := o.result(in.Item)
	var refusal *partition.Error
	switch {
	case !result.Defined() && outcome.Arguments.Existing.Defined():
		refusal = tx.Delete(in.ID, "")
	case !result.Defined():
		// What it meant to delete is gone, and anything that is there now is another item.
	case result.Field("id").Text() != in.ID:
		outcome.Err = fmt.Errorf("the item has the id %.80q, and the entry is about %.80q", result.Field("id").Text(), in.ID)
	case o.Item.ETag() != "" && o.Item.ETag() != current.ETag() && o.Item.ETag() != in.Item.ETag():
		outcome.Err = errors.New("the item has been written since the version whose _etag was given")
	default:
		_, _, refusal = tx.Upsert(result.Content(), "")
	}
	if refusal != nil {
		outcome.Err = refusal
	}
	if outcome.Err == nil {
		outcome.Writes = tx.Writes()
	}
	return outcome
}
