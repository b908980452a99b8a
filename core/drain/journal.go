package drain

import (
	"cmp"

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

	// Repeatable says of a plan that the resolver, run again on its result, changed nothing.
	Repeatable bool `json:"repeatable,omitempty"`

	// Of Committed: the version that the repair stored, and when anyone other than a drainer
	// had last written that item. A repair sets _ts, and must not pass for the item moving on.
	Stored  string `json:"stored,omitempty"`
	MovedAt int64  `json:"movedAt,omitempty"`

	// Of an insert that lost: the _rid that its own region gave the item, which the hub never had.
	// Of Committed too if the repair created the item, and then Heir is the _rid that it has now.
	Insert string `json:"insert,omitempty"`
	Heir   string `json:"heir,omitempty"`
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
	Append(Record) error
	// Records returns the records with a fingerprint, in any order. It may forget an entry
	// some time after that is Closed: a feed can go on showing a deleted entry for a while.
	Records(fingerprint string) ([]Record, error)
	// MovedAt returns MovedAt of the record with the given Stored, or 0 if it knows of none.
	MovedAt(stored string) (int64, error)
	// Heir reports whether a record has the given Insert, and returns the Heir of any that does.
	Heir(insert string) (heir string, known bool, err error)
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
	j.records[r.Fingerprint] = append(j.records[r.Fingerprint], r)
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

// MovedAt implements [Journal].
func (j *MemoryJournal) MovedAt(stored string) (int64, error) { return j.movedAt[stored], nil }

// Heir implements [Journal].
func (j *MemoryJournal) Heir(insert string) (heir string, known bool, err error) {
	heir, known = j.heirs[insert]
	return heir, known, nil
}

// versionOf names one version of one item, for [Record.Stored].
func versionOf(it item.Value) string { return it.RID() + " " + it.ETag() }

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
