package check

import (
	"slices"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/partition"
)

// kind is what the writers of a trial do.
type kind uint8

const (
	replaces      kind = iota // Each replaces the item.
	inserts                   // Each creates it.
	deletes                   // Some replace it, and the last deletes it.
	recreates                 // The first deletes it and creates it again, and the second replaces it.
	uniqueInserts             // Each creates an item of its own, and all clash on a unique key.
	uniqueReplace             // The first creates an item, and the others give its unique key to another.
	twoRivals                 // Two create items that do not clash, and the third one that clashes with both.
	kindCount
)

// write is what one region stores, at a second that sets its _ts. An undefined item is a delete.
type write struct {
	item   item.Value
	second int
}

// trial is one case: writes that were made in different regions, none having seen another.
// A trial of one write is about that write meeting its own copy.
type trial struct {
	*variant
	kind   kind
	before item.Value // What the writers started from. It is in the partition unless they all create.
	writes []write

	present presence // Which neighbours are there.
	example *example // The one in the spec that it plays, if any.

	seed  uint64        // Of the script's random numbers, and of the tie probes.
	delay time.Duration // How much later the writes arrive when the clock is varied.
}

// The operations, as scenarios spell them, and one that stands for two of those.
const (
	opCreate   = "create"
	opReplace  = "replace"
	opDelete   = "delete"
	opRecreate = "recreate"
)

func (t trial) operation(writer int) string {
	switch {
	case !t.writes[writer].item.Defined():
		return opDelete
	case t.kind == recreates && writer == 0:
		return opRecreate
	case !t.stored().Defined(), t.kind == uniqueReplace && writer == 0:
		return opCreate
	}
	return opReplace
}

// stored returns what the partition holds at the start.
func (t trial) stored() item.Value {
	if t.kind == inserts || t.kind == uniqueInserts || t.kind == twoRivals {
		return item.Value{}
	}
	return t.before
}

func (t trial) versions() []item.Value {
	versions := make([]item.Value, len(t.writes))
	for i, w := range t.writes {
		versions[i] = w.item
	}
	return versions
}

// only returns the trial with some of its writers.
func (t trial) only(writers ...int) trial {
	all := t.writes
	t.writes = nil
	for _, writer := range writers {
		t.writes = append(t.writes, all[writer])
	}
	if t.kind == deletes && !slices.Contains(t.versions(), item.Value{}) {
		t.kind = replaces
	}
	return t
}

// with returns the trial with one write changed.
func (t trial) with(writer int, w write) trial {
	t.writes = slices.Clone(t.writes)
	t.writes[writer] = w
	return t
}

// reachable reports whether every region would accept its write, and the writes would then conflict.
func (c *checker) reachable(t trial) bool {
	if t.example != nil {
		return true
	}
	if !t.shape.Allows(t.stored()) || c.crowded(t) {
		return false
	}
	key := c.scope.KeyOf(t.before)
	for i, w := range t.writes {
		if !w.item.Defined() {
			continue
		}
		if _, err := partition.CheckItem(w.item); err != nil || c.scope.KeyOf(w.item) != key || !t.shape.Allows(w.item) {
			return false
		}
		if t.kind == uniqueInserts && slices.ContainsFunc(t.writes[:i], func(other write) bool { return !c.clash(other.item, w.item) }) {
			return false
		}
	}
	switch t.kind {
	case deletes:
		return len(t.writes) > 1 && t.writes[0].item.Defined()
	case recreates, uniqueInserts:
		return len(t.writes) > 1
	case twoRivals:
		return len(t.writes) == writersMax && c.clash(t.writes[0].item, t.writes[2].item) && !c.clash(t.writes[0].item, t.writes[1].item)
	case uniqueReplace:
		return len(t.writes) > 1 && c.clash(t.writes[0].item, t.writes[1].item) &&
			t.writes[0].item.Field("id") != t.before.Field("id") && !c.clash(t.writes[0].item, t.before)
	}
	return len(t.writes) > 0
}

// clash reports whether two items have different ids and share a unique key.
func (c *checker) clash(a, b item.Value) bool {
	others := c.scope.UniqueValues(b)
	for i, value := range c.scope.UniqueValues(a) {
		if value == others[i] {
			return a.Field("id") != b.Field("id")
		}
	}
	return false
}
