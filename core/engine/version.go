package engine

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// maker is a sequence of versions. Each region has two, because a version that it merges as
// hub need not descend from the writes that it took from clients before.
type maker int

func clientsOf(region int) maker { return maker(2 * region) }

func rulingsOf(region int) maker { return maker(2*region + 1) }

// dot names one version: its maker, and how many versions the region had made by then.
// The zero dot is that of an item which was there from the start.
type dot struct {
	maker  maker
	serial uint64
}

// vector is an item's history as a version knows it: for each maker, the serial of the last
// of that maker's versions that it descends from. Conflicts are found from this alone.
type vector []uint64

func (v vector) covers(d dot) bool {
	return d.serial == 0 || int(d.maker) < len(v) && v[d.maker] >= d.serial
}

// version is one state of an item. It is immutable, and shared by every region that holds it.
type version struct {
	item    item.Value // Undefined for a tombstone.
	rid     string
	uniques []item.Value
	dot     dot
	seen    vector
	write   *Write // Nil for a version that the hub made itself, or that was loaded.
}

func (v *version) live() bool { return v != nil && v.item.Defined() }

func (v *version) body() item.Value {
	if v == nil {
		return item.Value{}
	}
	return v.item
}

// newVersion makes a maker's next version, which descends from each parent that is not nil.
func (e *Engine) newVersion(c *Container, by maker, body item.Value, rid string, parents ...*version) *version {
	e.regions[by/2].versions++
	v := &version{item: body, rid: rid, dot: dot{by, e.regions[by/2].versions}, seen: make(vector, 2*len(e.regions))}
	for _, parent := range parents {
		if parent != nil {
			for i, serial := range parent.seen {
				v.seen[i] = max(v.seen[i], serial)
			}
		}
	}
	v.seen[by] = v.dot.serial
	if body.Defined() {
		v.uniques = c.UniqueValues(body)
	}
	return v
}

// record is a version as the hub confirmed it, with what the hub needs to judge later ones.
type record struct {
	*version
	slot    *slot
	lsn     uint64
	crts    int64
	created bool // The item did not exist before.
	silent  bool // Only the bookkeeping changed, so the change feed leaves it out.

	// deletes names the item's last delete, and the versions that stand for it: a write that
	// has seen any of them has not raced with that delete.
	deletes []dot

	// marks say who last changed which part of the item.
	marks []mark

	// authors are the acknowledged writes whose changes are in this version, oldest first.
	// No write that was ruled on before the LSN since is among them.
	authors []*Write
	since   uint64

	previous      *record // Under Strong, until this one is committed.
	overwrittenAt uint64  // The LSN of the next record, or 0.
}

func (r *record) held() *version {
	if r == nil {
		return nil
	}
	return r.version
}

// seenBy reports whether a version was made knowing this one. Two deletes stand for each other.
func (r *record) seenBy(v *version) bool {
	if r == nil || v.seen.covers(r.dot) {
		return true
	}
	return !r.live() && slices.Contains(r.deletes, r.dot) && !r.deletedUnseenBy(v)
}

func (r *record) deletedUnseenBy(v *version) bool {
	return r != nil && len(r.deletes) > 0 && !slices.ContainsFunc(r.deletes, v.seen.covers)
}
