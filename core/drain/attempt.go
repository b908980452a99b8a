package drain

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
	"github.com/tiebreak-sim/tiebreak/internal/pure/link"
)

// attempt is one pass through the steps in the package's comment.
type attempt struct {
	*Drainer
	job
	id   string
	view *view

	target  string     // The _rid of the hub's item that the losing write was meant for. Empty for an insert.
	receipt item.Value // The entry's receipt, if it has one.
	folder  folder

	isUntraced bool // Neither the hub nor the journal knows the target.
	again      bool // Set if the outcome holds only when no attempt is left.
}

func (d *Drainer) newAttempt(j job, id string) *attempt {
	return &attempt{Drainer: d, job: j, id: id, view: d.newView(j.entry.Key)}
}

func (a *attempt) run() Outcome {
	outcome := a.decide()
	if outcome.Reason == Unavailable {
		return outcome
	}
	// Another drainer may have finished with the entry since it was listed. To write now would
	// be to apply it twice, and to report it would be a false alarm.
	listed, err := a.view.store.HasEntry(a.entry)
	if err != nil {
		return a.unavailable(outcome, err)
	}
	if !listed && !a.offFeed {
		return Outcome{Entry: a.entry, Status: Gone}
	}
	if outcome.Status != Failed {
		outcome = a.commit(outcome)
	}
	if outcome.Status != Failed {
		outcome = a.takeUpFollowers(outcome)
	}
	if outcome.Status != Failed {
		outcome = a.close(outcome)
	}
	outcome.Unlisted = outcome.Status == Failed && !listed
	return outcome
}

// unavailable ends the attempt on an error of the store or the journal.
func (a *attempt) unavailable(outcome Outcome, err error) Outcome {
	// What was read in one term says nothing about the next.
	if errors.Is(err, ErrNewTerm) {
		a.again, a.failedOver = true, true
	}
	return outcome.fail(Unavailable, err)
}

// decide works out what should become of the entry, and changes nothing.
func (a *attempt) decide() Outcome {
	outcome := Outcome{Entry: a.entry, Status: Resolved}
	if err := a.findTarget(); err != nil {
		return a.unavailable(outcome, err)
	}
	if isReceipt(a.entry.ItemID) {
		outcome.Status, outcome.Note = Recovered, "this is a drain's own receipt, which a failover has sent back"
		return outcome
	}
	resolved := a.resolve()
	outcome.Arguments, outcome.Writes = resolved.Arguments, resolved.Writes
	earlier, own, err := a.readPast()
	if err = cmp.Or(a.view.err, err); err != nil {
		return a.unavailable(outcome, err)
	}
	if args := resolved.Arguments; a.order != nil && !a.entry.stored().Defined() && args.IsTombstone && len(args.Conflicting) > 0 {
		outcome.Note = "the item that this delete was made on is gone, and the one that has its id now is another"
	}
	switch {
	case a.order.discards():
		outcome.Status, outcome.Writes = Discarded, nil
		return outcome
	case earlier.presence == present:
		return a.recover(outcome, earlier.by)
	case own.presence == present && a.order == nil:
		outcome.Status, outcome.Writes = Recovered, nil
		outcome.Note = fmt.Sprintf("this is a drain's own repair of the entry %s, which a failover has sent back; that entry's write has been applied again", own.by.Entry)
		return outcome
	case resolved.Err == nil && len(resolved.Writes) == 0:
		// Whether or not it has been applied, the resolver finds nothing of it left to apply.
		if p := earlier.by; p != nil && !slices.ContainsFunc(p.written(), a.differsFromPlan) {
			return a.recover(outcome, p)
		}
	case earlier.presence == unknown || own.presence == unknown:
		outcome = a.settleDoubt(outcome, cmp.Or(own.doubt, earlier.doubt), resolved.Err)
	case resolved.Err != nil:
		outcome = outcome.fail(ResolverError, resolved.Err)
	}
	if outcome.Status == Resolved {
		outcome = a.doubtDeletion(outcome)
	}
	if outcome.Status == Resolved {
		outcome = a.guard(outcome)
	}
	return outcome
}

// readPast asks what became of the write before, and whether it is a drainer's own.
func (a *attempt) readPast() (earlier, own past, err error) {
	// The receipt is read before the journal. A drainer journals its commit before it deletes
	// its receipt, so one of the two shows the commit however they interleave.
	if a.usesReceipts() {
		a.receipt = a.view.Item(receiptID(a.fingerprint))
	}
	if err := a.recoverJournal(); err != nil {
		return earlier, own, err
	}
	if a.folder, err = readFolder(a.Journal, a.fingerprint); err != nil {
		return earlier, own, err
	}
	if slices.ContainsFunc(a.folder.plans, func(p *plan) bool { return p.Receipt }) {
		a.receipt = a.view.Item(receiptID(a.fingerprint))
	}
	// Only a failover makes one write two entries, or makes an entry of a repair. Within a term
	// a plan of another entry matters only if it has taken up the write of one that was cut off.
	var links link.Set
	links.Add(link.Of(a.entry.stored(), a.entry.ResourceID))
	links.Add(link.OfLosing(a.entry.stored(), a.entry.ResourceID))
	related, err := plansLinked(a.Journal, links, func(r Record) bool {
		tookItUp := a.entry.stored().Defined() && versionOf(r.Losing) == versionOf(a.entry.Content)
		return r.Fingerprint != a.fingerprint && (r.Term == "" || a.isOtherTerm(r.Term) || tookItUp)
	})
	if err != nil {
		return earlier, own, err
	}
	if earlier, err = a.history(related); err != nil {
		return earlier, own, err
	}
	own, err = a.ownWrite(related)
	return earlier, own, err
}

// recoverJournal comes after items are read: a region that has sent back a repair has sent back its records too.
func (a *attempt) recoverJournal() error {
	if journal, ok := a.Journal.(Recovering); ok {
		return journal.Recover()
	}
	return nil
}

// resolve runs the conflict step, and drops writes that would store what is there already.
func (a *attempt) resolve() conflict.Outcome {
	if a.order.discards() {
		return conflict.Outcome{}
	}
	in, tx := a.incoming(), a.begin()
	var outcome conflict.Outcome
	if a.order.isByHand() {
		outcome = a.order.store(in, tx)
	} else {
		// Every drainer then draws the same ids for this entry, so that two cannot both create an item.
		env := a.env
		env.Seed ^= seedOf(a.fingerprint)
		outcome = conflict.Resolve(a.Resolver, in, tx, env)
	}
	outcome.Writes = slices.DeleteFunc(outcome.Writes, func(w partition.Write) bool { return w.Before.Content() == w.After.Content() })
	return outcome
}

func (a *attempt) incoming() conflict.Incoming {
	return conflict.Incoming{ID: a.entry.ItemID, Item: a.entry.stored(), Target: a.target}
}

func (a *attempt) begin() *partition.Tx {
	return partition.Begin(a.Scope, a.entry.Key, a.view, a.mint())
}

func seedOf(fingerprint string) uint64 {
	seed, _ := strconv.ParseUint(fingerprint, 16, 64) // One that is no number is still the same for every drainer.
	return seed
}

func (a *attempt) mint() *partition.Mint {
	if a.Mint != nil {
		return a.Mint
	}
	const unusedRegion = 0xfff // So that a resolver never meets a made-up _rid on a real item.
	return &partition.Mint{Region: unusedRegion, TS: a.env.Now.Unix()}
}

// recover is for a write that an earlier attempt has applied. The plan is nil if the journal lacks it.
func (a *attempt) recover(outcome Outcome, p *plan) Outcome {
	outcome.Status, outcome.Writes = Recovered, nil
	if p == nil {
		return outcome
	}
	if p.commit == nil {
		if err := a.recordFound(p); err != nil {
			return a.unavailable(outcome, err)
		}
	}
	return a.weigh(outcome, p.Changes)
}

// settleDoubt decides about a write that may be in its item already.
func (a *attempt) settleDoubt(outcome Outcome, doubt string, resolverErr error) Outcome {
	switch choice := a.order.choose(a.InDoubt); {
	case choice == Discard:
		outcome.Status, outcome.Writes, outcome.Note = Discarded, nil, doubt
	case resolverErr != nil:
		outcome = outcome.fail(InDoubt, errors.Join(errors.New(doubt), resolverErr))
	case choice == Apply:
		outcome.Note = "applied although " + doubt
	default:
		outcome = outcome.fail(InDoubt, errors.New(doubt))
	}
	return outcome
}
