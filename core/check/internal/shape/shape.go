// Package shape learns what an application's items look like, from samples or else from the
// script, and makes versions of them that keep each field's type and form.
package shape

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/check/internal/schema"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

const (
	seenMax = 48 // How many distinct values of one place are kept.

	// A schema may refer to itself, and so describe places without end.
	schemaDepthMax  = 6
	schemaPlacesMax = 1500
)

// Source is what a shape is learnt from.
type Source struct {
	Samples  []item.Value
	Schema   *schema.Schema
	Script   *js.Script
	Declared invariant.Set
	Text     string // Of the script, the spec and the keys. No field whose name is in it is trimmed away.

	PartitionKey []item.Path // Empty if it is not known.
	UniqueKeys   [][]item.Path
	Variants     item.Path // The field that tells kinds of item apart. Empty if it is to be inferred.

	schemaPlaces *int     // How many places have been given values from the schema.
	foreign      []string // The fields that only other kinds of item have.
}

// Shape is one place in an item. It does not change once built, so it is safe for concurrent use.
type Shape struct {
	Path item.Path // An element of a list is invariant.Any.

	usage    *js.Usage
	declared invariant.Field
	schema   *schema.Schema
	seen     []item.Value // Whole values, as the samples have them.
	mixed    bool         // They are of several types.
	optional bool
	constant bool
	needed   bool // No example may leave it out.
	weight   int  // How often to change it, beside its siblings.

	targeted   bool
	stepped    bool       // The script may measure the distance between two values here, or somewhere under here.
	isMap      bool       // Its keys are data. Each of those that are tried is among the fields.
	sizes      []int      // For a map: how many keys the script tests for.
	twins      [][]*Shape // Maps among the fields that have the same keys in every sample.
	restricted bool       // The spec limits the values here, or somewhere under here.

	fields []*Shape
	list   *list
	scalar scalar
}

func (from Source) build(path item.Path, values []item.Value, usage *js.Usage) *Shape {
	s := &Shape{Path: path, usage: usage, declared: from.Declared.Field(path), schema: from.Schema.At(path)}
	if len(s.declared.Values) == 0 {
		s.declared.Values = s.schema.Listed()
	}
	values = from.widen(s, values)
	s.seen = spread(values)
	s.mixed = slices.ContainsFunc(s.seen, func(v item.Value) bool { return v.Kind() != s.seen[0].Kind() })
	s.needed = from.isKey(path)
	s.constant = s.declared.Constant || from.isFixed(path, usage)
	s.optional = s.declared.Optional
	from.buildFields(s, ofKind(values, item.Object))
	if lists := ofKind(values, item.Array); len(lists) > 0 {
		s.list = from.buildList(s, lists)
	}
	s.scalar = from.buildScalar(s)
	s.weight = s.ownWeight()
	s.targeted = !s.constant && (len(s.scalar.special) > 0 || usage != nil && len(usage.Literals) > 0 ||
		s.list != nil && len(s.list.lengths) > 0 || s.anyPart((*Shape).Targeted))
	s.restricted = len(s.declared.Values)+len(s.declared.Range) > 0 || s.anyPart(func(part *Shape) bool { return part.restricted })
	s.stepped = !s.constant && (len(s.scalar.gaps()) > 0 || s.anyPart((*Shape).Stepped))
	return s
}

func (s *Shape) anyPart(test func(*Shape) bool) bool {
	return s.list != nil && test(s.list.element) || slices.ContainsFunc(s.fields, test)
}

// widen adds a value of each type that the samples lack at a place, and that the schema or the
// script says may stand there.
func (from Source) widen(s *Shape, values []item.Value) []item.Value {
	if len(s.Path) == 0 {
		return values
	}
	sampled := slices.Clone(values)
	for _, example := range from.described(s.Path) {
		if len(ofKind(sampled, example.Kind())) == 0 {
			values = append(values, example)
		}
	}
	if s.usage.Kind() != item.Undefined && len(ofKind(values, item.Null)) == len(values) {
		values = append(values, from.examples(s.Path, s.usage)...)
	}
	if s.usage != nil && s.usage.Nullable && from.mayBeNull(s) {
		values = append(values, item.NullValue())
	}
	return values
}

// described returns the values that the schema suggests for a place, within the bounds.
func (from Source) described(path item.Path) []item.Value {
	if from.Schema == nil || len(path) > schemaDepthMax || *from.schemaPlaces >= schemaPlacesMax {
		return nil
	}
	*from.schemaPlaces++
	return from.Schema.At(path).Examples()
}

// mayBeNull reports whether nothing that the user has said rules a null out.
func (from Source) mayBeNull(s *Shape) bool {
	return len(s.declared.Values)+len(s.declared.Range) == 0 && !from.isKey(s.Path) && s.name() != invariant.Any && s.schema.Allows(item.NullValue())
}

func (from Source) buildFields(s *Shape, objects []item.Value) {
	const fieldsMax = 1000
	if len(objects) == 0 {
		return
	}
	names, held := columnsOf(objects)
	if len(names) == 0 && s.usage != nil && s.usage.Each != nil {
		from.buildFields(s, append(objects, from.emptyMapExamples(s)...))
		return
	}
	if from.isMap(s, names, held, objects) {
		from.buildMap(s, names, held)
		return
	}
	for _, name := range names[:min(len(names), fieldsMax)] {
		from.addField(s, name, held[name], len(held[name]) < len(objects))
	}
	from.addUnsampledFields(s)
	s.twins = twinMaps(s, objects)
}

// columnsOf returns the names of the fields that some objects have, and what they hold under each.
func columnsOf(objects []item.Value) (names []string, held map[string][]item.Value) {
	held = map[string][]item.Value{}
	for _, object := range objects {
		for name, value := range object.Members() {
			if held[name] == nil {
				names = append(names, name)
			}
			held[name] = append(held[name], value)
		}
	}
	return names, held
}

func (from Source) addField(s *Shape, name string, values []item.Value, missing bool) {
	field := from.build(child(s.Path, name), values, s.usage.Child(name))
	required, listed := s.schema.Requires(name)
	field.optional = !required && (field.optional || missing || listed && slices.Contains(s.schema.Names(), name))

	// Serialisers write a field that is not set as null. A script that tests for that expects it.
	tested := field.usage != nil && field.usage.TestedForNull || from.Script.TestsNull && from.Script.Item.Dynamic
	if field.optional && tested && from.mayBeNull(field) && len(ofKind(field.seen, item.Null)) == 0 {
		field.seen, field.mixed = append(field.seen, item.NullValue()), true
	}
	s.fields = append(s.fields, field)
}

// addUnsampledFields adds those that only the schema or the spec speaks of.
func (from Source) addUnsampledFields(s *Shape) {
	for _, name := range s.schema.Names() {
		if from.isTaken(s, name) {
			continue
		}
		if examples := from.described(child(s.Path, name)); len(examples) > 0 {
			from.addField(s, name, examples, true)
		}
	}
	for _, declared := range from.Declared.Fields {
		name := declared.Path[len(declared.Path)-1]
		path := child(s.Path, name)
		described := declared.Optional || len(declared.Values)+len(declared.Range) > 0
		if described && slices.Equal(declared.Path, path) && name != invariant.Any && !from.isTaken(s, name) {
			from.addField(s, name, from.examples(path, s.usage.Child(name)), true)
		}
	}
}

// isTaken reports whether an object has a field already, or the field belongs to another kind of item.
func (from Source) isTaken(s *Shape, name string) bool {
	return s.field(name) != nil || len(s.Path) == 0 && slices.Contains(from.foreign, name)
}

func (s *Shape) field(name string) *Shape {
	for _, field := range s.fields {
		if field.name() == name {
			return field
		}
	}
	return nil
}

func (s *Shape) ownWeight() int {
	switch {
	case s.constant:
		return 0
	case s.usage == nil:
		return 1
	case s.usage.Compared || len(s.fields) > 0 || s.list != nil:
		return 4
	}
	return 3
}

// isKey reports whether a place is, or holds, a part of one of the container's keys.
func (from Source) isKey(path item.Path) bool {
	return slices.ContainsFunc(slices.Concat(from.PartitionKey, slices.Concat(from.UniqueKeys...), []item.Path{{"id"}}), path.Contains)
}

// isFixed reports whether all versions of an item agree on a place. When the partition key is not
// known, any field that is named like one and that the script does not compare may be it.
func (from Source) isFixed(path item.Path, usage *js.Usage) bool {
	same := func(other item.Path) bool { return slices.Equal(path, other) }
	if same(item.Path{"id"}) || len(path) > 0 && same(from.Variants) || slices.ContainsFunc(from.PartitionKey, same) {
		return true
	}
	return len(from.PartitionKey) == 0 && len(path) == 1 && namedLikeKey(path[0]) && (usage == nil || !usage.Compared) && !from.isKey(path)
}

func namedLikeKey(name string) bool {
	lower := strings.ToLower(name)
	return lower == "id" || lower == "pk" || lower == "key" || lower == "sku" || lower == "partitionkey" ||
		slices.ContainsFunc([]string{"Id", "ID", "_id", "Key", "_key"}, func(end string) bool { return strings.HasSuffix(name, end) })
}

func child(path item.Path, name string) item.Path { return append(slices.Clip(path), name) }

func ofKind(values []item.Value, kind item.Kind) []item.Value {
	return slices.DeleteFunc(slices.Clone(values), func(v item.Value) bool { return v.Kind() != kind })
}

func distinct(values []item.Value) []item.Value {
	met := map[item.Value]bool{}
	return slices.DeleteFunc(slices.Clone(values), func(v item.Value) bool {
		again := met[v]
		met[v] = true
		return again
	})
}

// spread keeps distinct values from all over a long list, and at least one of each type.
func spread(values []item.Value) []item.Value {
	values = distinct(values)
	var kept []item.Value
	var kinds [item.Object + 1]bool
	stride := len(values)/seenMax + 1
	for i, v := range values {
		if i%stride == 0 || !kinds[v.Kind()] {
			kept, kinds[v.Kind()] = append(kept, v), true
		}
	}
	return kept
}
