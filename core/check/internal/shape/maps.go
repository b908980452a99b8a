package shape

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// isMap reports whether an object's keys are data, such as regions or users, and not the names of
// its fields. A wrong yes would try items that lack a field which every real item has.
func (from Source) isMap(s *Shape, names []string, held map[string][]item.Value, objects []item.Value) bool {
	switch {
	case len(s.Path) == 0 || len(names) == 0:
		return false
	case s.schema.IsMap():
		return true
	case len(s.schema.Names()) > 0 || len(from.Samples) == 0 || s.usage != nil && len(s.usage.Fields) > 0 || !alike(names, held):
		return false
	case slices.ContainsFunc(names, func(name string) bool { return from.isSibling(s.Path, name) }):
		return false // It holds something about each field, such as its clock.
	}
	for _, inv := range from.Declared.Invariants {
		if inv.Kind == invariant.Keeps && invariant.Matches(inv.Path, s.Path) {
			return true
		}
	}
	keysDiffer := slices.ContainsFunc(names, func(name string) bool { return len(held[name]) < len(objects) })
	return s.usage != nil && s.usage.Walked || keysDiffer && (s.usage != nil && s.usage.Each != nil || from.declaresEach(s.Path))
}

// alike reports whether all the values are of one type, nulls aside.
func alike(names []string, held map[string][]item.Value) bool {
	kinds := map[item.Kind]bool{item.Null: true}
	for _, name := range names {
		for _, value := range held[name] {
			kinds[value.Kind()] = true
		}
	}
	return len(kinds) <= 2
}

// isSibling reports whether a key of the object at a path names a field beside it, or of the item.
func (from Source) isSibling(path item.Path, key string) bool {
	first := strings.FieldsFunc(key, func(r rune) bool { return r == '.' || r == '/' })
	return len(first) > 0 && slices.ContainsFunc(from.Samples, func(sample item.Value) bool {
		return sample.Field(first[0]).Defined() || sample.At(child(path[:len(path)-1], key)).Defined()
	})
}

// declaresEach reports whether the spec speaks of every key of an object.
func (from Source) declaresEach(path item.Path) bool {
	each := child(path, invariant.Any)
	return slices.ContainsFunc(from.Declared.Fields, func(f invariant.Field) bool { return each.Contains(f.Path) }) ||
		slices.ContainsFunc(from.Declared.Invariants, func(inv invariant.Invariant) bool { return each.Contains(inv.Path) })
}

// emptyMapExamples fills a map that is empty in every sample.
func (from Source) emptyMapExamples(s *Shape) []item.Value {
	described := slices.DeleteFunc(ofKind(from.described(s.Path), item.Object), func(v item.Value) bool { return v == item.FromMembers() })
	if len(described) > 0 {
		return described
	}
	return from.maps(s.Path, s.usage)
}

// buildMap makes each key a field that may be absent, and that may hold what any key holds.
// It adds a key that no sample has, so that two writers can each bring a new one.
func (from Source) buildMap(s *Shape, keys []string, held map[string][]item.Value) {
	const keysMax, sizeMax = 32, 64
	s.isMap = true
	if s.usage != nil {
		s.sizes = slices.DeleteFunc(slices.Clone(from.Script.Lengths), func(n int) bool { return n > sizeMax })
	}
	keys = keys[:min(len(keys), keysMax)]
	var all []item.Value
	for _, key := range keys {
		all = append(all, held[key]...)
	}
	newKeys := []string{Variant(keys[0], 1), Variant(keys[0], 2)}
	if isWord(item.FromString(keys[0])) && holdsFreeText(s.Path, s.schema.IsMap()) {
		newKeys[1] = prototypeNames()[0]
	}
	for _, key := range newKeys {
		if held[key] == nil && s.Allows(ofKind(s.seen, item.Object)[0].With(key, all[0])) {
			keys = append(slices.Clip(keys), key)
		}
	}
	for _, key := range keys {
		field := from.build(child(s.Path, key), slices.Concat(held[key], all), s.usage.Child(key))
		field.optional = !field.constant
		s.fields = append(s.fields, field)
	}
}

// grow adds keys to a map until it has as many as one of the script's lengths, or one more.
func (s *Shape) grow(rng *random.Source, value item.Value) item.Value {
	size, first := random.Pick(rng, s.sizes)+rng.Below(2), s.fields[0]
	for n := len(sortedKeys(value)); n < size; n++ {
		value = value.With(Variant(first.name(), 30+n+size*rng.Below(2)), first.Sample(rng))
	}
	return value
}

// twinMaps groups the maps among an object's fields that have the same keys in every sample, as do
// values and their clocks. A writer who adds a key to one adds it to the other.
func twinMaps(s *Shape, objects []item.Value) [][]*Shape {
	sameKeys := func(a, b *Shape) bool {
		return !slices.ContainsFunc(objects, func(object item.Value) bool {
			return !slices.Equal(sortedKeys(object.Field(a.name())), sortedKeys(object.Field(b.name())))
		})
	}
	var groups [][]*Shape
	for _, field := range s.fields {
		if !field.isMap {
			continue
		}
		i := slices.IndexFunc(groups, func(group []*Shape) bool { return sameKeys(group[0], field) })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], field)
	}
	return slices.DeleteFunc(groups, func(group []*Shape) bool { return len(group) < 2 })
}

func sortedKeys(object item.Value) []string {
	keys, _ := columnsOf([]item.Value{object})
	slices.Sort(keys)
	return keys
}

// alignTwins gives each twin the keys of the first of its group.
func (s *Shape) alignTwins(value item.Value) item.Value {
	for _, group := range s.twins {
		for _, twin := range group[1:] {
			own := value.Field(twin.name())
			if own.Kind() != item.Object {
				continue
			}
			aligned := item.FromMembers()
			for key := range value.Field(group[0].name()).Members() {
				held := own.Field(key)
				if !held.Defined() {
					held = twin.fields[0].First()
				}
				aligned = aligned.With(key, held)
			}
			value = value.With(twin.name(), aligned)
		}
	}
	return value
}
