// Package change is the one account of what a conflict does to people's data. It turns a base
// and a version into changes, and judges those changes against a result, as a version-control
// merge does. The engine, the checker and the drainer have no rules of their own for that.
//
// A resolver does not say whom it chose, so every verdict is read from the data. No rule depends
// on what a field is called. docs/fates.md gives the rules to users.
package change

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Rules are what is known about a container's items. The zero value knows nothing but the id.
type Rules struct {
	// PartitionKey says where an item lives, as its id does. Neither is data that can be lost.
	PartitionKey []item.Path
	Fields       []Field
}

// Field is what a user has declared about one path.
type Field struct {
	Path    item.Path // A part that is "*" stands for every element or field.
	Key     item.Path // For a list: what tells its elements apart.
	Set     bool      // For a list: order and repeats mean nothing.
	Ignore  bool      // Nothing that happens here is a loss.
	Counter bool      // For a number: each write adds to it, so every step must count.
}

// Change is one difference between a base and what was written on it: a leaf set or removed,
// an element added or removed, a list put in another order, or the whole item deleted.
type Change struct {
	Before, After item.Value // Undefined where there is nothing.

	// Counter says that the number was declared one. Step says that the change is relative, as a
	// counter's are and an increment is: a later step builds on it, and does not take its place.
	Counter, Step bool

	place *place

	// An element that is added, or a value that is erased, is split into its leaves, because a merge
	// may keep some of them. These name the whole piece, so that one line can report it if all of it is gone.
	piece      *place
	pieceValue item.Value
}

// Whole returns the change that stands for all of an item.
func Whole(it item.Value) Change {
	return Change{After: it.Content(), place: (*place)(nil).child(place{kind: existence})}
}

// Path returns where the change is, and nothing for a whole item. An element has the index that
// it had in the version written, or in the base if it was removed.
func (c *Change) Path() item.Path { return c.place.path() }

// Place returns a number that is the same for changes to the same part of an item.
func (c *Change) Place() uint64 { return c.place.identity() }

// SameAs reports whether two changes put the same value in the same place.
func (c *Change) SameAs(other *Change) bool {
	return c.Place() == other.Place() && item.Equal(c.After, other.After)
}

// Overlaps reports whether one of two changes lies at or under the other.
func (c *Change) Overlaps(other *Change) bool {
	return c.place.within(other.place) || other.place.within(c.place)
}

// ShownIn reports whether a version has what the change wrote.
func (c *Change) ShownIn(v *Version) bool {
	found := c.place.find(v)
	switch {
	case !c.After.Defined():
		return len(found) == 0
	case c.place.kind == existence:
		return len(found) > 0
	case c.place.kind == order:
		return len(found) > 0 && inSameOrder(Read(c.After), found[0])
	}
	return slices.ContainsFunc(found, func(stored *Version) bool {
		// To make an empty list or object is to make room, which it does no harm to fill.
		if c.makesRoom() {
			return stored.kind() == c.After.Kind()
		}
		return stored.equals(c.After)
	})
}

// Differs reports whether two versions hold different things where the change is.
func (c *Change) Differs(a, b *Version) bool {
	if c.place == nil || c.place.kind == existence || c.place.kind == order {
		return c.ShownIn(a) != c.ShownIn(b)
	}
	return !item.Equal(c.valueIn(a), c.valueIn(b))
}

// valueIn returns what a version holds where the change is.
func (c *Change) valueIn(v *Version) item.Value {
	found := c.place.find(v)
	switch {
	case len(found) == 0:
		return item.Value{}
	case c.place == nil || c.place.kind == existence:
		return v.value.Content()
	}
	// A merge can leave two elements with one key. The change is in the one that shows it.
	for _, stored := range found[1:] {
		if stored.equals(c.After) {
			return stored.value
		}
	}
	return found[0].value
}

func (c *Change) makesRoom() bool { return c.After.String() == "{}" || c.After.String() == "[]" }
