package engine

import (
	"slices"
	"sort"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// For the change feed, each physical partition keeps this many of its last versions, or as many
// as fit in this size, even if they have been overwritten.
const (
	changesKept     = 10_000
	changeBytesKept = 16 << 20
)

// Change is one confirmed write in the change feed.
type Change struct {
	LSN  uint64 // The changes of one transaction share it.
	CRTS int64  // When the hub confirmed it, by the hub's clock.
	Op   Op     // Create, Replace or Delete.
	Key  item.Value
	ID   string
	Item item.Value // Undefined for a delete.
}

// changeLog is a shard's records in the order confirmed.
type changeLog struct {
	records []*record
	weight  int // Of the records, where what is kept weighs changeBytesKept.
	swept   int // The weight after the last sweep.
}

func (r *record) weight() int { return max(len(r.item.String()), changeBytesKept/changesKept) }

func (l *changeLog) add(ch transition, everywhere uint64) {
	if ch.after.silent {
		return
	}
	if ch.before != nil {
		ch.before.overwrittenAt = ch.after.lsn
	}
	l.records = append(l.records, ch.after)
	if l.weight += ch.after.weight(); l.weight <= 2*max(l.swept, changeBytesKept) {
		return
	}
	l.weight = 0
	for i, r := range slices.Backward(l.records) {
		dead := (!r.live() || r.overwrittenAt != 0) && max(r.lsn, r.overwrittenAt) <= everywhere
		if dead && l.weight >= changeBytesKept {
			l.records[i] = nil
		} else {
			l.weight += r.weight()
		}
	}
	l.records, l.swept = slices.DeleteFunc(l.records, func(r *record) bool { return r == nil }), l.weight
}

// after returns the place of the first record past an LSN.
func (l *changeLog) after(lsn uint64) int {
	return sort.Search(len(l.records), func(i int) bool { return l.records[i].lsn > lsn })
}

// ChangeQuery selects a page of the change feed.
type ChangeQuery struct {
	Region int
	Key    item.Value // If defined, only this logical partition.
	After  uint64     // An LSN.
	Since  int64      // The earliest CRTS. 0 means any.
	Limit  int        // 0 means none. A page never ends inside a transaction.

	// AllVersions asks for deletes and overwritten versions too. Only those among the last
	// 10,000 versions, or the last 16 MB, are sure to be there.
	AllVersions bool
}

// Changes returns a page of a range's change feed as a region has it, and the LSN to go on from.
// It holds confirmed writes only, in the order that the hub confirmed them.
func (r *Range) Changes(q ChangeQuery) (changes []Change, next uint64) {
	log, applied := &r.shard.changes, r.shard.sites[q.Region].global
	for _, rec := range log.records[log.after(min(q.After, applied)):log.after(applied)] {
		if last := len(changes) - 1; q.Limit > 0 && len(changes) >= q.Limit && changes[last].LSN != rec.lsn {
			return changes, changes[last].LSN
		}
		p := rec.slot.logical
		latest := rec.live() && (rec.overwrittenAt == 0 || rec.overwrittenAt > applied)
		if !r.holds(p) || q.Key.Defined() && q.Key != p.key || q.Since != 0 && rec.crts < q.Since || !latest && !q.AllVersions {
			continue
		}
		op := Replace
		if !rec.live() {
			op = Delete
		} else if rec.created {
			op = Create
		}
		changes = append(changes, Change{rec.lsn, rec.crts, op, p.key, rec.slot.id, rec.item})
	}
	return changes, max(applied, q.After)
}

// Applied returns the last LSN of the range that a region has.
func (r *Range) Applied(region int) uint64 { return r.shard.sites[region].global }
