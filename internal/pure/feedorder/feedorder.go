// Package feedorder mends the order of a conflicts feed where the feed itself cannot be trusted.
// Its times are in whole seconds, and the service promises no order within one.
package feedorder

import "slices"

// Write is what an entry says about the write that lost.
type Write struct {
	Operation string   // create, replace, patch or delete.
	RID       string   // The _rid of the item that it was made on.
	Item      string   // That item's partition key and id.
	Moment    [2]int64 // Equal for entries whose order the feed does not show.
}

// Mend reorders sorted entries so that no write is lost to a wrong guess at their order.
func Mend[E any](entries []E, writeOf func(E) Write) {
	insertsFirst(entries, writeOf)
	deletesBeforeNextInsert(entries, writeOf)
}

// insertsFirst moves each insert before the other writes to its _rid, which can only have been
// made after it. Without the insert they would pass for writes to a deleted item.
func insertsFirst[E any](entries []E, writeOf func(E) Write) {
	followed := map[string]bool{}
	for i := range entries {
		w := writeOf(entries[i])
		if w.Operation != "create" {
			followed[w.RID] = true
		} else if followed[w.RID] && w.RID != "" {
			first := slices.IndexFunc(entries, func(e E) bool { return writeOf(e).RID == w.RID })
			insert := entries[i]
			copy(entries[first+1:i+1], entries[first:i])
			entries[first] = insert
		}
	}
}

// deletesBeforeNextInsert is for an id that was deleted and inserted again in one moment.
// If the insert went first, it would be merged into the old item, and be deleted with it.
func deletesBeforeNextInsert[E any](entries []E, writeOf func(E) Write) {
	itemOf := map[string]string{} // A delete may name only its _rid.
	inserted := map[string]bool{}
	for i := range entries {
		w := writeOf(entries[i])
		if w.Item != "" {
			itemOf[w.RID] = w.Item
		}
		if w.Operation == "create" {
			inserted[w.Item] = true
		}
		if w.Operation != "delete" || !inserted[itemOf[w.RID]] {
			continue
		}
		start, later := i, map[string]bool{}
		for ; start > 0 && writeOf(entries[start-1]).Moment == w.Moment; start-- {
			other := writeOf(entries[start-1])
			if other.Operation == "create" && other.Item == itemOf[w.RID] && other.RID != w.RID {
				later[other.RID] = true
			}
		}
		rank := func(e E) int {
			if later[writeOf(e).RID] {
				return 1
			}
			return 0
		}
		slices.SortStableFunc(entries[start:i+1], func(a, b E) int { return rank(a) - rank(b) })
	}
}
