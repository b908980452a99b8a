// Package drain is the algorithm that takes one entry out of a conflicts feed without losing
// a write. The simulator, the command and the Functions app all run it; they differ only in
// the [Store] and the [Journal] that they give it.
//
// The rule is that an entry is deleted only when it is known what became of its write, and is
// held when that would be a guess. The service cannot change an item and delete an entry in one
// transaction, so the order of the steps is what makes them safe to stop or to run twice at once:
//
//  1. Read the items, and run the resolver on them.
//  2. Only then ask whether the write was applied already, and whether the entry is still in the
//     feed. A repair that came before the read shows up here, and one that comes after it fails step 4.
//  3. Journal the plan, which claims the entry.
//  4. Commit it with a receipt, guarded by the etags of step 1, or start again.
//  5. Journal that it was committed.
//  6. Delete the entry, and then the receipt.
//
// A failover cuts off the end of the hub's log, so whatever keeps step 6 also keeps step 4, as
// long as both were made in one term: see [Moving].
//
// docs/drain.md says exactly what that guarantees.
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package drain

import (
	"errors"
	"fmt"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// attemptsMax bounds how often one call starts again because something changed meanwhile.
const attemptsMax = 12

// Choice is what to do with an entry that it may be wrong to apply.
type Choice string

// The choices. The zero Choice is Hold.
const (
	Hold    Choice = "hold"    // Leave it in the feed, and report it.
	Apply   Choice = "apply"   // Commit what the resolver wrote.
	Discard Choice = "discard" // Journal it and delete it, and change no item.
)

// DefaultMaxAge is the default of [Options.MaxAge].
const DefaultMaxAge = 15 * time.Minute

// Options are the operator's choices. The zero value is the safe one.
type Options struct {
	// Stale is for an entry whose repair may undo something that happened after the conflict.
	Stale Choice

	// MaxAge is how old an entry may be and still bring a deleted item back. A deleted item
	// leaves no trace of when it went, so the entry's age is all there is to go by.
	MaxAge time.Duration

	// InDoubt is for an entry whose write may be in its item already, when nothing can show it.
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
	Recovered Status = "already-applied" // An earlier attempt had committed them, or the write is a drainer's own.
	Discarded Status = "discarded"       // By the operator's [Choice].
	Gone      Status = "gone"            // Another drainer deleted the entry first.
	Failed    Status = "failed"          // It stays in the feed.
)

// Reason says why an entry stays in the feed.
type Reason string

// The reasons. Contended, InDoubt and Unavailable can pass by themselves.
const (
	Unsupported   Reason = "unsupported"      // Not a kind of entry that a resolver can be given.
	NoKey         Reason = "no-partition-key" // Its partition key is not known, and so it cannot be deleted.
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
	NotKept     []string // Those of Differences at which the losing version has a value.

	// Unlisted says of a failure that the entry has left the feed. Only the journal has it now.
	Unlisted bool
}

func (o Outcome) fail(reason Reason, err error) Outcome {
	o.Status, o.Reason, o.Err = Failed, reason, err
	return o
}

// Handle resolves one entry and deletes it, or leaves it in the feed and says why.
// The caller owes it the entries of one item in order, and one at a time.
func (d *Drainer) Handle(e Entry, env conflict.Env) Outcome {
	if why := e.unsupported(); why != "" {
		return Outcome{Entry: e}.fail(Unsupported, errors.New(why))
	}
	return d.work(job{entry: e, fingerprint: e.Fingerprint(), env: env})
}

// job is an entry that is being settled, with what one attempt passes on to the next.
type job struct {
	entry       Entry
	fingerprint string
	env         conflict.Env
	order       *Order // Nil unless an operator has decided.

	// offFeed says that the entry's absence from the feed does not show that it has been settled:
	// it comes from the journal, or this call has itself tried to delete it.
	offFeed bool
	// failedOver says that the hub has changed since the entry was listed, so that the feed may
	// hold entries which should have come first.
	failedOver bool
}

// work makes attempts until one holds.
func (d *Drainer) work(j job) Outcome {
	var err error
	if j.entry, err = d.Locate(j.entry); err != nil {
		return Outcome{Entry: j.entry}.fail(Unavailable, err)
	}
	if !j.entry.Key.Defined() {
		return Outcome{Entry: j.entry}.fail(NoKey, errNoKey)
	}
	var outcome Outcome
	for n := range attemptsMax {
		a := d.newAttempt(j, fmt.Sprintf("%s.%d", d.Name, n+1))
		outcome = a.run()
		j = a.job
		if !a.again {
			break
		}
	}
	return outcome
}
