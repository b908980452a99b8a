package drain

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// Step is how far an entry's handling had come when a record was written.
type Step string

// The steps, in the order in which they can happen.
const (
	Located   Step = "located"   // The item of an entry that did not name it was found.
	Planned   Step = "planned"   // Written before anything is changed or deleted.
	Refused   Step = "refused"   // The plan's writes were certainly not made.
	Committed Step = "committed" // They were made.
	Closed    Step = "closed"    // The entry has left the feed.
)

// Record is one line of a journal. docs/schemas/journal.schema.json describes its stored form.
type Record struct {
	Step        Step   `json:"step"`
	Fingerprint string `json:"fingerprint"`       // See [Entry.Fingerprint].
	Attempt     string `json:"attempt,omitempty"` // Ties a plan to the record of how it ended.

	// Of Located and Planned.
	Entry     string     `json:"entry,omitempty"`
	Operation string     `json:"operation,omitempty"`
	Key       item.Value `json:"partitionKey,omitzero"`
	ItemID    string     `json:"itemId,omitempty"`

	// Of Planned. The first of Changes is the entry's own item, written or not.
	Losing  item.Value `json:"losing,omitzero"`
	Changes []Change   `json:"changes,omitempty"`
	Note    string     `json:"note,omitempty"`
	Receipt bool       `json:"receipt,omitempty"` // The writes come with a receipt.

	// Repeatable is only read from older journals: the resolver, run again on its result, changed nothing.
	Repeatable bool `json:"repeatable,omitempty"`

	// Of Committed: the version that the repair stored, and when anyone other than a drainer
	// had last written that item. A repair sets _ts, and must not pass for the item moving on.
	Stored  string `json:"stored,omitempty"`
	MovedAt int64  `json:"movedAt,omitempty"`

	// Of an insert that lost: the _rid that its own region gave the item, which the hub never had.
	// Of Committed too if the repair created the item, and then Heir is the _rid that it has now.
	Insert string `json:"insert,omitempty"`
	Heir   string `json:"heir,omitempty"`

	// Term is the one in which the step was made. See [Moving].
	Term string `json:"term,omitempty"`

	// Of Planned: the rest of the entry, and what the plan leaves of its losing version.
	ResourceID string   `json:"resourceId,omitempty"`
	EntryTS    int64    `json:"entryTs,omitempty"`
	NotKept    []string `json:"notKept,omitempty"`
	Discarded  bool     `json:"discarded,omitempty"`

	// Of Planned. Claim counts the entry's plans that write, from 1. ByHand says that an operator
	// gave the item to store. Undoes names the attempt whose repair this plan takes back.
	Claim  int    `json:"claim,omitempty"`
	ByHand bool   `json:"byHand,omitempty"`
	Undoes string `json:"undoes,omitempty"`

	// Links are further fingerprints under which [Journal.Records] returns the plan. They stand for
	// the losing version and for each version written, which a failover can bring back as new entries.
	Links []string `json:"links,omitempty"`

	// Versions are, of Committed, each version that was stored, in the form of Stored.
	Versions []string `json:"versions,omitempty"`
	// RIDs name items under Key that may be gone later. Of Committed: each that was created or
	// deleted. Of Planned: the entry's own, if the hub does not have it.
	RIDs []string `json:"rids,omitempty"`
}

// Change is one item before and after a repair. A side is undefined where there is no item.
type Change struct {
	ID      string     `json:"id"`
	Written bool       `json:"written"`
	Before  item.Value `json:"before,omitzero"` // With its system properties.
	After   item.Value `json:"after,omitzero"`  // Without: the service has yet to set them.
}

// Journal is the record of a container's repairs. It is read as well as written: it is how
// a drainer learns what an earlier one, or one beside it, did to an entry.
type Journal interface {
	// Append adds a record. One of the step Planned must be durable when Append returns.
	// A journal whose reads can be behind must refuse a plan with [ErrClaimed] if it has
	// another with the same Fingerprint, Term and Claim.
	Append(Record) error
	// Records returns the records with a fingerprint, and the plans that have it among
	// their Links, oldest first. Of the latter it may leave out Changes, and all of Losing but its _rid and _etag.
	Records(fingerprint string) ([]Record, error)
	// MovedAt returns MovedAt of the record with the given Stored, or 0 if it knows of none.
	MovedAt(stored string) (int64, error)
	// Heir reports whether a record has the given Insert, and returns the Heir of any that does.
	Heir(insert string) (heir string, known bool, err error)
}

// ErrClaimed says that another drainer has planned the entry's repair meanwhile.
var ErrClaimed = errors.New("another drain has claimed the entry")

// Recovering is a [Journal] that is kept in the account, where a failover can cut off its last records.
type Recovering interface {
	// Recover takes in those that have come back.
	Recover() error
}

// RIDIndex is a [Journal] that can also be asked about an item that no longer exists.
type RIDIndex interface {
	// RecordsOfRID returns the records that have a _rid among their RIDs.
	RecordsOfRID(rid string) ([]Record, error)
}

func recordsOfRID(j Journal, rid string) ([]Record, error) {
	if index, ok := j.(RIDIndex); ok {
		return index.RecordsOfRID(rid)
	}
	return nil, nil
}

// MemoryJournal is a [Journal] that ends with the process. Its zero value is ready to use.
// It is not safe for concurrent use.
type MemoryJournal struct {
	records map[string][]Record
	movedAt map[string]int64
	heirs   map[string]string
}

// Append implements [Journal].
func (j *MemoryJournal) Append(r Record) error {
	if j.records == nil {
		j.records, j.movedAt, j.heirs = map[string][]Record{}, map[string]int64{}, map[string]string{}
	}
	for _, name := range slices.Concat([]string{r.Fingerprint}, r.Links, r.RIDs) {
		j.records[name] = append(j.records[name], r)
	}
	if r.Stored != "" {
		j.movedAt[r.Stored] = r.MovedAt
	}
	if r.Insert != "" {
		j.heirs[r.Insert] = cmp.Or(r.Heir, j.heirs[r.Insert])
	}
	return nil
}

// Records implements [Journal].
func (j *MemoryJournal) Records(fingerprint string) ([]Record, error) {
	return j.records[fingerprint], nil
}

// RecordsOfRID implements [RIDIndex].
func (j *MemoryJournal) RecordsOfRID(rid string) ([]Record, error) { return j.records[rid], nil }

// MovedAt implements [Journal].
func (j *MemoryJournal) MovedAt(stored string) (int64, error) { return j.movedAt[stored], nil }

// Heir implements [Journal].
func (j *MemoryJournal) Heir(insert string) (heir string, known bool, err error) {
	heir, known = j.heirs[insert]
	return heir, known, nil
}

// versionOf names one version of one item, for [Record.Stored].
func versionOf(it item.Value) string { return it.RID() + " " + it.ETag() }

// recordOf starts a record about an entry.
func recordOf(step Step, e Entry, fingerprint string) Record {
	return Record{Step: step, Fingerprint: fingerprint, Entry: e.ID, Operation: e.Operation, Key: e.Key, ItemID: e.ItemID}
}

// written returns the changes that a plan writes.
func (r Record) written() []Change {
	return slices.DeleteFunc(slices.Clone(r.Changes), func(c Change) bool { return !c.Written })
}

// ForEntry returns the entry that a plan is for. Its fingerprint is the plan's, and cannot always be worked out again.
func (r Record) ForEntry() Entry {
	e := Entry{
		ID: r.Entry, ResourceType: "document", Operation: r.Operation, TS: r.EntryTS,
		Content: r.Losing, Key: r.Key, ItemID: r.ItemID,
	}
	e.ResourceID = cmp.Or(r.ResourceID, r.Insert, r.Losing.RID())
	if e.ResourceID == "" && len(r.Changes) > 0 {
		e.ResourceID = r.Changes[0].Before.RID()
	}
	return e
}

func changesOf(e Entry, current item.Value, writes []partition.Write) []Change {
	changes := []Change{{ID: e.ItemID, Before: current, After: current.Content()}}
	for _, w := range writes {
		change := Change{ID: w.ID, Written: true, Before: w.Before, After: w.After.Content()}
		if w.ID == e.ItemID {
			changes[0] = change
		} else {
			changes = append(changes, change)
		}
	}
	return changes
}
