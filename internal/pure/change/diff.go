package change

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Diff lists the changes that lead from a base to a version. An insert changes each of its
// fields, and a delete is one change. The witnesses are other versions of the same item, which
// help to tell what the elements of a list are known by.
func (r Rules) Diff(base, version *Version, witnesses ...*Version) []Change {
	if version == nil {
		if base == nil {
			return nil
		}
		return []Change{{Before: base.value.Content()}}
	}
	var d differ
	d.fields(r.top(witnesses), base, version)
	if base == nil && len(d.changes) == 0 {
		return []Change{Whole(version.value)} // An item with nothing in it can be lost all the same.
	}
	return d.changes
}

// spot is a place on the way down through some versions, with what is declared at or under it.
type spot struct {
	place     *place
	depth     int
	declared  []Field
	witnesses []*Version

	piece      *place // The added element that it lies in, if any.
	pieceValue item.Value
}

func (r Rules) top(witnesses []*Version) spot {
	declared := slices.Clip(r.Fields)
	for _, path := range r.PartitionKey {
		declared = append(declared, Field{Path: path, Ignore: true})
	}
	return spot{declared: declared, witnesses: witnesses}
}

func (s spot) down(next place) spot {
	below := spot{place: s.place.child(next), depth: s.depth + 1, piece: s.piece, pieceValue: s.pieceValue}
	part, _ := below.place.part()
	for _, f := range s.declared {
		if len(f.Path) > s.depth && (f.Path[s.depth] == "*" || f.Path[s.depth] == part) {
			below.declared = append(below.declared, f)
		}
	}
	for _, witness := range s.witnesses {
		if witness != nil {
			below.witnesses = append(below.witnesses, below.place.findIn(witness)...)
		}
	}
	return below
}

// rule returns all that is declared for the spot itself.
func (s spot) rule() Field {
	var rule Field
	for _, f := range s.declared {
		if len(f.Path) != s.depth {
			continue
		}
		if rule.Key == nil {
			rule.Key = f.Key
		}
		rule.Set = rule.Set || f.Set
		rule.Ignore = rule.Ignore || f.Ignore
		rule.Counter = rule.Counter || f.Counter
	}
	return rule
}

// isData reports whether a field of the object at this spot is the application's to lose.
func (s spot) isData(name string) bool { return s.depth > 0 || name != "id" && !item.IsSystem(name) }

type differ struct{ changes []Change }

func (d *differ) compare(s spot, before, after *Version) {
	if before.get() == after.get() || s.rule().Ignore {
		return
	}
	sameKind := before.kind() == after.kind()
	switch {
	case after.kind() == item.Object && (sameKind || len(after.fieldNames()) > 0):
		d.fields(s, before, after)
	case after.kind() == item.Array && (sameKind || len(after.elements()) > 0):
		d.list(s, before, after)
	case !sameKind || !before.equals(after.value):
		d.leaf(s, before.get(), after.get())
	}
}

func (d *differ) leaf(s spot, before, after item.Value) {
	// A counter that is not there yet stands at zero.
	moves := after.Kind() == item.Number && (before.Kind() == item.Number || !before.Defined())
	counter := moves && s.rule().Counter
	d.changes = append(d.changes, Change{before, after, counter, counter, s.place, s.piece, s.pieceValue})
}

func (d *differ) fields(s spot, before, after *Version) {
	for _, name := range after.fieldNames() {
		old, now := before.field(name), after.field(name)
		if s.isData(name) && old.get() != now.get() {
			d.compare(s.down(place{name: name}), old, now)
		}
	}
	for _, name := range before.fieldNames() {
		if s.isData(name) && after.field(name) == nil {
			d.compare(s.down(place{name: name}), before.field(name), nil)
		}
	}
}

func (d *differ) list(s spot, before, after *Version) {
	had := len(d.changes)
	match := matchOf(s.rule(), before, after, s.witnesses)
	for next, element := range match.places(after) {
		old := first(next.findIn(before))
		if old.get() == element.value {
			continue
		}
		below := s.down(next)
		switch {
		case old == nil && next.kind == byKey && below.piece == nil:
			below.piece, below.pieceValue = below.place, element.value
			d.compare(below, nil, element)
		case next.kind != byValue:
			d.compare(below, old, element)
		case old == nil && !below.rule().Ignore:
			d.leaf(below, item.Value{}, element.value)
		}
	}
	for next, element := range match.places(before) {
		if len(next.findIn(after)) == 0 {
			d.compare(s.down(next), element, nil)
		}
	}
	// Most merges sort a list, so its order counts only for a write that did nothing else to it.
	if len(d.changes) == had && !s.rule().Set && before != nil && !inSameOrder(after, before) {
		d.leaf(s.down(place{kind: order}), before.value, after.value)
	}
}
