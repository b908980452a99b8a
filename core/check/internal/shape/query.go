package shape

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/pure/change"
)

// Has reports whether items can hold anything at a path, in which invariant.Any matches any part.
func (s *Shape) Has(path item.Path) bool {
	if len(path) == 0 {
		return true
	}
	if s.list != nil && (path[0] == invariant.Any || strings.Trim(path[0], "0123456789") == "") {
		return s.list.element.Has(path[1:])
	}
	return slices.ContainsFunc(s.fields, func(f *Shape) bool {
		return (path[0] == invariant.Any || s.isMap || path[0] == f.name()) && f.Has(path[1:])
	})
}

// Names lists an object's fields.
func (s *Shape) Names() []string {
	names := make([]string, len(s.fields))
	for i, field := range s.fields {
		names[i] = field.name()
	}
	return names
}

func (s *Shape) name() string { return s.Path[len(s.Path)-1] }

// Places lists the parts of an item that writers change, those that the script reads first.
// A list is one part.
func (s *Shape) Places() []*Shape {
	var places []*Shape
	for _, field := range s.fields {
		if len(field.fields) > 0 && !field.constant {
			places = append(places, field.Places()...)
		} else if !field.constant {
			places = append(places, field)
		}
	}
	slices.SortStableFunc(places, func(a, b *Shape) int { return b.weight - a.weight })
	return places
}

// Parts lists the same in the samples' order, for people to read. A map is one part too.
func (s *Shape) Parts() []*Shape {
	var parts []*Shape
	for _, field := range s.fields {
		if len(field.fields) > 0 && !field.constant && !field.isMap {
			parts = append(parts, field.Parts()...)
		} else if !field.constant {
			parts = append(parts, field)
		}
	}
	return parts
}

// At returns the shape of a place, or nil. Under a list any part of the path is an element.
func (s *Shape) At(path item.Path) *Shape {
	switch {
	case s == nil || len(path) == 0:
		return s
	case s.list != nil:
		return s.list.element.At(path[1:])
	case s.isMap:
		return s.fields[0].At(path[1:])
	}
	return s.field(path[0]).At(path[1:])
}

// Pattern returns a path with invariant.Any for each element of a list and each key of a map.
func (s *Shape) Pattern(path item.Path) item.Path {
	pattern := slices.Clone(path)
	for i := range path {
		if above := s.At(path[:i]); above != nil && (above.list != nil || above.isMap) {
			pattern[i] = invariant.Any
		}
	}
	return pattern
}

// IsElement reports whether a path ends at an element of a list, or at a key of a map.
func (s *Shape) IsElement(path item.Path) bool { return s.Pattern(path)[len(path)-1] == invariant.Any }

// IsRecord reports whether a place holds objects whose fields have fixed names.
func (s *Shape) IsRecord() bool { return s != nil && len(s.fields) > 0 && !s.isMap && s.list == nil }

// find returns the first place, at any depth, whose field has a name.
func (s *Shape) find(name string) item.Path {
	if field := s.field(name); field != nil {
		return field.Path
	}
	parts := s.fields
	if s.list != nil {
		parts = append(slices.Clip(parts), s.list.element)
	}
	for _, part := range parts {
		if path := part.find(name); path != nil {
			return path
		}
	}
	return nil
}

// Allows reports whether the schema, if there is one, allows a value here.
func (s *Shape) Allows(value item.Value) bool { return s.schema.Allows(value) }

// Read reports whether the script is known to read this place.
func (s *Shape) Read() bool { return s.usage != nil }

// Targeted reports whether the script has a literal for this place, or for one under it.
func (s *Shape) Targeted() bool { return s.targeted }

// Counterpart finds a place of one version in another, where an element may stand elsewhere in its
// list. It returns the path in each, cut off where the two have no part in common.
func (s *Shape) Counterpart(path item.Path, own, other item.Value) (inOwn, inOther item.Path) {
	for depth, part := range path {
		twin := part
		if own.Kind() == item.Array && other.Kind() == item.Array && depth+1 < len(path) {
			twin = s.At(path[:depth]).indexOf(own.At(item.Path{part}), other)
		} else if own.Kind() != item.Object || other.Kind() != item.Object {
			break
		}
		if twin == "" && own.Kind() == item.Array {
			break
		}
		inOwn, inOther = append(inOwn, part), append(inOther, twin)
		own, other = own.At(item.Path{part}), other.At(item.Path{twin})
	}
	return inOwn, inOther
}

// indexOf returns where a list has the element with another's key, or "".
func (s *Shape) indexOf(element, list item.Value) string {
	key := s.KeyOf(element)
	i := slices.IndexFunc(slices.Collect(list.Elements()), func(other item.Value) bool { return s.KeyOf(other) == key })
	if i < 0 || !key.Defined() {
		return ""
	}
	return strconv.Itoa(i)
}

// KeyOf returns what tells an element of this list from the others.
func (s *Shape) KeyOf(element item.Value) item.Value {
	if s == nil || s.list == nil {
		return element
	}
	return element.At(s.list.key)
}

// Constants lists the fields of an item that writers never change.
func (s *Shape) Constants() []*Shape {
	return slices.DeleteFunc(slices.Clone(s.fields), func(f *Shape) bool { return !f.constant })
}

// Lengths lists the lengths that the script tests this list for.
func (s *Shape) Lengths() []int {
	if s == nil || s.usage == nil {
		return nil
	}
	return s.usage.Lengths
}

// Keys says what tells the elements of each list apart, where that is more than a guess.
func (s *Shape) Keys() (keys []change.Field) {
	if s.list != nil {
		keys = s.list.element.Keys()
	}
	if s.list != nil && s.list.keyIsSure {
		keys = append(keys, change.Field{Path: s.Path, Key: s.list.key})
	}
	for _, field := range s.fields {
		keys = append(keys, field.Keys()...)
	}
	return keys
}

// IsConstant reports whether a place is, or lies in, a field that writers never change.
func (s *Shape) IsConstant(path item.Path) bool {
	return s != nil && (s.constant || len(path) > 0 && s.field(path[0]).IsConstant(path[1:]))
}

// HasWindow reports whether the script measures distances between the values of a place, or of one under it.
func (s *Shape) HasWindow() bool {
	if s == nil {
		return false
	}
	return s.usage != nil && s.usage.Compared && len(s.usage.Indirect) > 0 && len(s.scalar.gaps()) > 0 || s.anyPart((*Shape).HasWindow)
}
