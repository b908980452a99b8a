// Package drain is the algorithm that takes one entry out of a conflicts feed without losing
// a write. The simulator, the command and the Functions app all run it; they differ only in
// the [Store] and the [Journal] that they give it.
//
// The service cannot change an item and delete an entry in one transaction, so the order of
// the steps is what makes them safe to stop or to run twice at once:
//
//  1. Read the items, and run the resolver on them.
//  2. Only then ask whether the entry was applied already, and whether it is still in the feed.
//     A repair that came before the read shows up here, and one that comes after it fails step 4.
//  3. Journal the plan.
//  4. Commit it, guarded by the etags of step 1, or start again.
//  5. Journal that it was committed.
//  6. Delete the entry.
//
// docs/drain.md says exactly what that guarantees.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package drain

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// attemptsMax bounds how often one call starts again because the application wrote meanwhile.
const attemptsMax = 12

// Choice is what to do with an entry that it may be wrong to apply.
type Choice string

// The choices. The zero Choice is the default of the option that it is given for.
const (
	Hold    Choice = "hold"    // Leave it in the feed, and report it.
	Apply   Choice = "apply"   // Commit what the resolver wrote.
	Discard Choice = "discard" // Journal it and delete it, and change no item.
)

// DefaultMaxAge is the default of [Options.MaxAge].
const DefaultMaxAge = 15 * time.Minute

// Options are the operator's choices. The zero value is the safe one.
type Options struct {
	// Stale is for an entry whose repair would delete or bring back an item that has moved on
	// since the conflict. The default is Hold.
	Stale Choice

	// MaxAge is how old an entry may be and still bring a deleted item back. A deleted item
	// leaves no trace of when it went, so the entry's age is all there is to go by.
	MaxAge time.Duration

	// InDoubt is for an entry whose repair was sent without a receipt and never answered, and
	// whose item has changed since. The default applies it if running the resolver twice gives
	// what running it once does, and otherwise holds it.
	InDoubt Choice

	// Receipts says which repairs come with a receipt. The default is AutoReceipts.
	Receipts Receipts
}

// Drainer handles the entries of one container.
type Drainer struct {
	Options
	Scope    *partition.Scope
	Store    Store
	Journal  Journal
	Resolver conflict.Resolver

	// Name marks attempts in the journal. Each call of Handle on an entry needs a name of its own.
	Name string
	// Mint issues the system properties that a resolver sees on its own writes. A store that
	// keeps the writes as they are must give its own. It may be nil.
	Mint *partition.Mint
	// SingleWrite says that the account has one write region. Its entries are then writes that
	// a failover stranded, and an insert among them need never have had a rival.
	SingleWrite bool
}

// Status says what became of an entry.
type Status string

// After the first three the entry has been deleted.
const (
	Resolved  Status = "resolved"        // The resolver's writes, if it made any, are committed.
	Recovered Status = "already-applied" // An earlier attempt had committed them.
	Discarded Status = "discarded"       // By the operator's [Choice].
	Gone      Status = "gone"            // Another drainer deleted the entry first.
	Failed    Status = "failed"          // It stays in the feed.
)

// Reason says why an entry stays in the feed.
type Reason string

// The reasons. Contended, InDoubt and Unavailable can pass by themselves.
const (
	Unsupported   Reason = "unsupported"      // Not a kind of entry that a resolver can be given.
	NoKey         Reason = "no-partition-key" // Its item cannot be found, and so it cannot be deleted.
	ResolverError Reason = "resolver"         // The resolver failed, or wrote what cannot be committed.
	Stale         Reason = "stale"            // See [Options.Stale].
	InDoubt       Reason = "in-doubt"         // See [Options.InDoubt].
	Contended     Reason = "contended"        // The item changed during every attempt.
	Unavailable   Reason = "unavailable"      // The store or the journal failed.
	Behind        Reason = "behind"           // An earlier entry of the same item stays in the feed.
)

// Outcome is what came of one entry.
type Outcome struct {
	Entry  Entry // With Key and ItemID, if they were found.
	Status Status
	Reason Reason // If it Failed.
	Err    error  // If it Failed. Errors of the resolver, store and journal are wrapped in it.

	Arguments conflict.Arguments // What the resolver was last given.
	Writes    []partition.Write  // What this call committed, or for a held entry would have.
	Note      string             // Something that an operator should hear of although it went well.

	// For an entry that this call deleted: the paths at which the stored item differs from the losing
	// version, and whether nothing of that version was kept. The journal still has it.
	Differences []string
	KeptNothing bool
}

func (o Outcome) fail(reason Reason, err error) Outcome {
	o.Status, o.Reason, o.Err = Failed, reason, err
	return o
}

// HandleAll handles entries one at a time, oldest first, and returns their outcomes in that
// order. Once an entry fails, later ones of the same item wait behind it.
func (d *Drainer) HandleAll(entries []Entry, env conflict.Env) []Outcome {
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, Compare)
	for i, e := range entries {
		entries[i], _ = d.Locate(e) // Handle tries again, and reports the error.
	}
	var held Held
	outcomes := make([]Outcome, len(entries))
	for i, e := range entries {
		outcome, waits := held.Blocks(e)
		if !waits {
			outcome = d.Handle(e, env)
		}
		held.Note(outcome)
		outcomes[i] = outcome
	}
	return outcomes
}

// Held remembers which items have an entry that stays in the feed, so that their later
// entries do not overtake it. Its zero value is ready to use.
type Held struct{ first map[subject]string }

// subject is an item. While its key is not known, id is its _rid.
type subject struct {
	key item.Value
	id  string
}

// Note takes in what came of an entry.
func (h *Held) Note(o Outcome) {
	if o.Status != Failed || o.Reason == Behind || o.Entry.ResourceType != "document" {
		return
	}
	if h.first == nil {
		h.first = map[subject]string{}
	}
	if e := o.Entry; e.Key.Defined() {
		h.first[subject{e.Key, e.ItemID}] = e.ID
	} else if o.Reason == Unavailable {
		h.first[subject{id: e.ResourceID}] = e.ID
	}
}

// Blocks reports whether an entry must wait, and if so gives its outcome.
func (h *Held) Blocks(e Entry) (Outcome, bool) {
	first := cmp.Or(h.first[subject{e.Key, e.ItemID}], h.first[subject{id: e.ResourceID}])
	if first == "" {
		return Outcome{}, false
	}
	return Outcome{Entry: e}.fail(Behind, fmt.Errorf("it waits for the entry %s of the same item", first)), true
}

// Handle resolves one entry and deletes it, or leaves it in the feed and says why.
// The caller owes it the entries of one item in order, and one at a time.
func (d *Drainer) Handle(e Entry, env conflict.Env) Outcome {
	if why := e.unsupported(); why != "" {
		return Outcome{Entry: e}.fail(Unsupported, errors.New(why))
	}
	e, err := d.Locate(e)
	if err != nil {
		return Outcome{Entry: e}.fail(Unavailable, err)
	}
	if !e.Key.Defined() {
		return Outcome{Entry: e}.fail(NoKey, errors.New("the entry does not hold its item's partition key, and no item has its resource id"))
	}
	// Every drainer then draws the same ids for this entry, so that two cannot both create an item.
	env.Seed ^= e.hash()
	var outcome Outcome
	for n := range attemptsMax {
		a := attempt{Drainer: d, entry: e, fingerprint: e.Fingerprint(), env: env, view: d.newView(e.Key), id: fmt.Sprintf("%s.%d", d.Name, n+1)}
		if outcome = a.run(); !a.again {
			break
		}
	}
	return outcome
}

// Locate fills in the Key and ItemID of a delete whose content does not give them. It leaves
// them as they were if the item cannot be found. Locate all the entries of a batch before
// handling any, since one repair can delete the item by which another would be found.
func (d *Drainer) Locate(e Entry) (Entry, error) {
	if e.Key.Defined() || e.unsupported() != "" {
		return e, nil
	}
	records, err := d.Journal.Records(e.Fingerprint())
	if err != nil {
		return e, err
	}
	if i := slices.IndexFunc(records, func(r Record) bool { return r.Key.Defined() }); i >= 0 {
		e.Key, e.ItemID = records[i].Key, records[i].ItemID
		return e, nil
	}
	it, err := d.itemOf(e.ResourceID)
	if err != nil {
		return e, err
	}
	found := e
	if it.Defined() {
		found.Key, found.ItemID = d.Scope.KeyOf(it), it.Field("id").Text()
		if err := d.Journal.Append(recordOf(Located, found)); err != nil {
			return e, err // So that it is journaled on the next try, before the item can be deleted.
		}
		return found, nil
	}
	if e.ItemID == "" {
		return e, nil
	}
	// The content may lack a partition key because the item had none. The feed can tell.
	found.Key = d.Scope.KeyOf(e.Content)
	if there, err := d.Store.HasEntry(found); err != nil || !there {
		return e, err
	}
	return found, nil
}

// itemOf finds the item that has a _rid, or that a repair created in place of it.
func (d *Drainer) itemOf(rid string) (item.Value, error) {
	it, err := d.Store.ItemByRID(rid)
	if err != nil || it.Defined() {
		return it, err
	}
	heir, _, err := d.Journal.Heir(rid)
	if err != nil || heir == "" {
		return it, err
	}
	return d.Store.ItemByRID(heir)
}

func recordOf(step Step, e Entry) Record {
	return Record{Step: step, Fingerprint: e.Fingerprint(), Entry: e.ID, Operation: e.Operation, Key: e.Key, ItemID: e.ItemID}
}
