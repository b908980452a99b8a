package change

import (
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Version is an item, or a value inside one, that is taken apart as far as it is asked about.
// Looking a place up then costs its depth, and not the item's size. Nil is no value at all.
type Version struct {
	value     item.Value
	canonical item.Value
	isResult  bool

	opened   bool
	children []*Version // An object's fields, or a list's elements.
	names    []string   // Of the fields.
	byName   map[string]int
	byKey    map[string]map[item.Value][]*Version // By the path of the key; "" is the whole element.
}

// Read returns a value as a version. It does no work yet.
func Read(value item.Value) *Version {
	if !value.Defined() {
		return nil
	}
	return &Version{value: value}
}

// ReadResult is [Read] for what a policy stored, whose lists need not be in good order.
func ReadResult(value item.Value) *Version {
	v := Read(value)
	if v != nil {
		v.isResult = true
	}
	return v
}

func (v *Version) get() item.Value {
	if v == nil {
		return item.Value{}
	}
	return v.value
}

func (v *Version) kind() item.Kind { return v.get().Kind() }

func (v *Version) spelling() item.Value {
	if !v.canonical.Defined() {
		v.canonical = v.value.Canonical()
	}
	return v.canonical
}

func (v *Version) equals(other item.Value) bool {
	return v.value == other || v.kind() == other.Kind() && v.spelling() == other.Canonical()
}

func (v *Version) open() {
	// Below this many fields a search is quicker than making a map.
	const fieldsSearchedMax = 16
	if v.opened {
		return
	}
	v.opened = true
	// The parts are gathered first, so that they can be made in one piece.
	names, values := make([]string, 0, fieldsSearchedMax), make([]item.Value, 0, fieldsSearchedMax)
	for name, value := range v.value.Members() {
		names, values = append(names, name), append(values, value)
	}
	for element := range v.value.Elements() {
		values = append(values, element)
	}
	parts := make([]Version, len(values))
	v.names, v.children = slices.Clone(names), make([]*Version, len(values))
	for i, value := range values {
		parts[i].value, parts[i].isResult = value, v.isResult
		v.children[i] = &parts[i]
	}
	if len(v.names) > fieldsSearchedMax {
		v.byName = make(map[string]int, len(v.names))
		for i, name := range v.names {
			v.byName[name] = i
		}
	}
}

// fieldNames lists an object's fields, and nothing for any other kind.
func (v *Version) fieldNames() []string {
	if v.kind() != item.Object {
		return nil
	}
	v.open()
	return v.names
}

// named returns an object's field as a list of one, or of none.
func (v *Version) named(name string) []*Version {
	names := v.fieldNames()
	if len(names) == 0 {
		return nil
	}
	i, found := v.byName[name]
	if v.byName == nil {
		i = slices.Index(names, name)
		found = i >= 0
	}
	if !found {
		return nil
	}
	return v.children[i : i+1 : i+1]
}

func (v *Version) field(name string) *Version { return first(v.named(name)) }

// elements lists a list's elements, and nothing for any other kind.
func (v *Version) elements() []*Version {
	if v.kind() != item.Array {
		return nil
	}
	v.open()
	return v.children
}

// keyed groups a list's elements by what they hold at a path, or by all of their value.
func (v *Version) keyed(key item.Path) map[item.Value][]*Version {
	if len(v.elements()) == 0 {
		return nil
	}
	name := key.String()
	if groups, known := v.byKey[name]; known {
		return groups
	}
	groups := make(map[item.Value][]*Version, len(v.children))
	for _, element := range v.children {
		value := element.keyAt(key)
		groups[value] = append(groups[value], element)
	}
	if v.byKey == nil {
		v.byKey = map[string]map[item.Value][]*Version{}
	}
	v.byKey[name] = groups
	return groups
}

func (v *Version) keyAt(key item.Path) item.Value {
	for _, name := range key {
		v = v.field(name)
	}
	if v == nil {
		return item.Value{}
	}
	return v.spelling()
}

// inSameOrder reports whether the elements that two lists share come in the same order in both.
func inSameOrder(a, b *Version) bool {
	shared := func(list, other *Version) []item.Value {
		var values []item.Value
		held := other.keyed(nil)
		for _, element := range list.elements() {
			if len(held[element.spelling()]) > 0 {
				values = append(values, element.spelling())
			}
		}
		return values
	}
	return b.kind() == item.Array && slices.Equal(shared(a, b), shared(b, a))
}

func first(versions []*Version) *Version {
	if len(versions) == 0 {
		return nil
	}
	return versions[0]
}
