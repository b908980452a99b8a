package change

import (
	"cmp"
	"iter"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// match says how an element of a list is found again in another version of that list.
type match struct {
	kind placeKind
	key  item.Path
	set  bool
}

// matchOf goes by the declared key, else by a field that tells the elements apart in every
// version, else by value.
func matchOf(rule Field, before, after *Version, witnesses []*Version) match {
	if rule.Key != nil && tellsApart(rule.Key, before, after) {
		return match{kind: byKey, key: rule.Key}
	}
	lists := append([]*Version{before, after}, witnesses...)
	key := inferKey(lists)
	if key == nil {
		// A merge that joins two lists repeats their keys, which are keys all the same.
		key = inferKey(append(lists[:2:2], slices.DeleteFunc(lists[2:], func(list *Version) bool { return list.isResult })...))
	}
	if key != nil {
		return match{kind: byKey, key: key}
	}
	// A list such as [0, 0, 3] is a row of cells. By value, two writers who each set a different
	// cell to 1 would seem to have done the same thing.
	repeats := func(list *Version) bool { return len(list.keyed(nil)) < len(list.elements()) }
	if !rule.Set && len(before.elements()) == len(after.elements()) && (repeats(before) || repeats(after)) {
		return match{kind: byIndex}
	}
	return match{kind: byValue, set: rule.Set}
}

// places yields each element of a list, with the last step of the way to it.
func (m match) places(list *Version) iter.Seq2[place, *Version] {
	return func(yield func(place, *Version) bool) {
		seen := map[item.Value]int{}
		for i, element := range list.elements() {
			next := place{kind: m.kind, key: m.key, index: i}
			if m.kind != byIndex {
				next.value = element.keyAt(m.key)
				next.repeat = seen[next.value]
				seen[next.value]++
			}
			if m.set && next.repeat > 0 {
				continue
			}
			if !yield(next, element) {
				return
			}
		}
	}
}

// tellsApart reports whether, in each list, every element has a string or number of its own at a path.
func tellsApart(key item.Path, lists ...*Version) bool {
	for _, list := range lists {
		for _, element := range list.elements() {
			if kind := element.keyAt(key).Kind(); kind != item.String && kind != item.Number {
				return false
			}
		}
		if len(list.keyed(key)) < len(list.elements()) {
			return false
		}
	}
	return true
}

// candidate is a field that could be a list's key.
type candidate struct {
	key      item.Path
	survives int // How often an element of the base is found again by it.
	likely   int // 1 for a string, or an element's first field. Any other number is more often a quantity.
	tells    int // How many elements it tells apart, over all the versions.
}

// inferKey picks the likeliest key of some versions of a list, of which the first is the base.
func inferKey(lists []*Version) item.Path {
	// An element with thousands of fields must not cost a pass over the list for each.
	const fieldsTriedMax = 32
	sample := cmp.Or(first(lists[0].elements()), first(lists[1].elements()))
	names := sample.fieldNames()
	var candidates []candidate
	for _, name := range names[:min(len(names), fieldsTriedMax)] {
		if key := (item.Path{name}); tellsApart(key, lists...) {
			candidates = append(candidates, weigh(key, sample, lists))
		}
	}
	if len(candidates) == 0 {
		return nil
	}
	return slices.MaxFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.survives, b.survives), cmp.Compare(a.likely, b.likely), cmp.Compare(a.tells, b.tells))
	}).key
}

func weigh(key item.Path, sample *Version, lists []*Version) candidate {
	c := candidate{key: key}
	if sample.keyAt(key).Kind() == item.String || key[0] == sample.fieldNames()[0] {
		c.likely = 1
	}
	inBase, all := lists[0].keyed(key), map[item.Value]bool{}
	for _, list := range lists[1:] {
		for value := range list.keyed(key) {
			all[value] = true
			if len(inBase[value]) > 0 {
				c.survives++
			}
		}
	}
	// Where nothing else speaks for a field, the one that sees the most elements is the safest.
	// To take two elements for one would pass a dropped element off as an overruled edit.
	c.tells = len(all)
	return c
}
