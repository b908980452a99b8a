package invariant

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Normal returns an item in a form that is equal under == exactly when two items mean the
// same: canonical, without system properties or ignored fields, and with its sets sorted.
func (s Set) Normal(it item.Value) item.Value { return s.normalAt(nil, it.Content()) }

func (s Set) normalAt(path item.Path, v item.Value) item.Value {
	if !s.normalisesWithin(path) {
		return v.Canonical()
	}
	field := s.Field(path)
	switch {
	case field.Ignore:
		return item.Value{}
	case v.Kind() == item.Object:
		var members []item.Member
		for name, value := range v.Members() {
			members = append(members, item.Member{Name: name, Value: s.normalAt(append(slices.Clip(path), name), value)})
		}
		slices.SortFunc(members, func(a, b item.Member) int { return strings.Compare(a.Name, b.Name) })
		return item.FromMembers(members...)
	case v.Kind() == item.Array:
		var elements []item.Value
		for element := range v.Elements() {
			elements = append(elements, s.normalAt(append(slices.Clip(path), strconv.Itoa(len(elements))), element))
		}
		if field.Set {
			slices.SortFunc(elements, func(a, b item.Value) int { return strings.Compare(a.String(), b.String()) })
		}
		return item.FromElements(elements...)
	}
	return v.Canonical()
}

// normalisesWithin reports whether a set or an ignored field lies at or under a path.
func (s Set) normalisesWithin(path item.Path) bool {
	return slices.ContainsFunc(s.Fields, func(f Field) bool {
		return (f.Set || f.Ignore) && len(f.Path) >= len(path) && Matches(f.Path[:len(path)], path)
	})
}

// expand returns the places in the items that a path with [Any] in it stands for.
func expand(pattern item.Path, items []item.Value) []item.Path {
	at := slices.Index(pattern, Any)
	if at < 0 {
		return []item.Path{pattern}
	}
	var names []string
	for _, it := range items {
		parent := it.At(pattern[:at])
		for name := range parent.Members() {
			names = append(names, name)
		}
		for i := range slices.Collect(parent.Elements()) {
			names = append(names, strconv.Itoa(i))
		}
	}
	slices.Sort(names)
	var paths []item.Path
	for _, name := range slices.Compact(names) {
		prefix := append(slices.Clone(pattern[:at]), name)
		children := make([]item.Value, len(items))
		for i, it := range items {
			children[i] = it.At(prefix)
		}
		for _, rest := range expand(pattern[at+1:], children) {
			paths = append(paths, slices.Concat(prefix, rest))
		}
	}
	return paths
}
