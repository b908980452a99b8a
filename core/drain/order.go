package drain

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/conflict"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/feedorder"
)

// Compare orders entries as the hub met them, as far as they show it. The service promises
// no order for the feed, so sort with a stable sort before draining.
func Compare(a, b Entry) int {
	return cmp.Or(cmp.Compare(a.TS, b.TS), cmp.Compare(a.LSN, b.LSN))
}

// MendOrder changes the order of sorted entries where the feed's times cannot tell it, and the wrong
// one would lose a write: it puts an insert before the writes that follow it, for one.
func MendOrder(entries []Entry) {
	feedorder.Mend(entries, func(e Entry) feedorder.Write {
		return feedorder.Write{Operation: e.Operation, RID: e.ResourceID, Item: e.Key.String() + e.ItemID, Moment: [2]int64{e.TS, e.LSN}}
	})
}

// HandleAll handles entries one at a time, oldest first, and returns their outcomes in that
// order. Once an entry fails, later ones of the same item wait behind it.
func (d *Drainer) HandleAll(entries []Entry, env conflict.Env) []Outcome {
	entries = slices.Clone(entries)
	slices.SortStableFunc(entries, Compare)
	for i, e := range entries {
		entries[i], _ = d.Locate(e) // Handle tries again, and reports the error.
	}
	MendOrder(entries)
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
	e := o.Entry
	if e.Key.Defined() {
		h.first[subject{e.Key, e.ItemID}] = e.ID
	}
	// A delete that names only a _rid must wait too, and cannot be matched by its key.
	if e.ResourceID != "" && (e.Key.Defined() || o.Reason == Unavailable) {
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
