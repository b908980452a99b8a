package shape

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/item"
)

// Kinds is the shape of each kind of item in a container. Versions of one item are all of one kind.
type Kinds []*Shape

// Build learns the kinds of item. It returns none if there are no samples and none can be made up
// to fit the schema.
func Build(from Source) Kinds {
	if len(from.Samples) == 0 && from.Schema == nil {
		return Kinds{from.buildItem()}
	}
	var kinds Kinds
	for _, branch := range from.byBranch() {
		for _, kind := range branch.byVariant() {
			kinds = append(kinds, kind.buildItem())
		}
	}
	return kinds
}

// Has reports whether items of some kind can hold anything at a path.
func (k Kinds) Has(path item.Path) bool {
	return slices.ContainsFunc(k, func(s *Shape) bool { return s.Has(path) })
}

// Names lists the fields that items of any kind have under a path.
func (k Kinds) Names(path item.Path) []string {
	var names []string
	for _, s := range k {
		if at := s.At(path); at.IsRecord() {
			names = append(names, at.Names()...)
		}
	}
	return names
}

// Find returns a place in an item of any kind whose field has a name, or nil.
func (k Kinds) Find(name string) item.Path {
	for _, s := range k {
		if path := s.find(name); path != nil {
			return path
		}
	}
	return nil
}

// byBranch gives each branch of the schema its samples, or makes some up.
func (from Source) byBranch() []Source {
	branches := from.Schema.Branches()
	if len(branches) == 0 {
		branches = append(branches, from.Schema)
	}
	var sources []Source
	for _, branch := range branches {
		one := from
		one.Schema = branch
		one.Samples = slices.DeleteFunc(slices.Clone(from.Samples), func(sample item.Value) bool { return !branch.Allows(sample.Content()) })
		if len(one.Samples) == 0 {
			one.Samples = ofKind(branch.Examples(), item.Object)
		}
		if len(one.Samples) > 0 {
			sources = append(sources, one)
		}
	}
	return sources
}

// byVariant splits the samples by the field that tells kinds apart.
func (from Source) byVariant() []Source {
	if len(from.Variants) == 0 {
		from.Variants = from.inferVariants()
	}
	if len(from.Variants) == 0 {
		return []Source{from}
	}
	all, _ := columnsOf(from.Samples)
	var sources []Source
	for _, group := range groupBy(from.Samples, from.Variants) {
		one := from
		_, held := columnsOf(group)
		one.Samples = group
		one.foreign = slices.DeleteFunc(slices.Clone(all), func(name string) bool { return held[name] != nil })
		sources = append(sources, one)
	}
	return sources
}

// inferVariants finds a string that every sample has, that is named or declared as a kind is, and
// whose values go with different fields. A status may go with different fields too, but writers change it.
func (from Source) inferVariants() item.Path {
	names, held := columnsOf(from.Samples)
	for _, name := range names {
		path := item.Path{name}
		if len(ofKind(held[name], item.String)) < len(from.Samples) || from.isKey(path) {
			continue
		}
		usage := from.Script.Item.Field(name)
		steers := usage != nil && len(usage.Literals) > 0 && from.Declared.Field(path).Constant
		if (namedLikeKind(name) || steers) && differInFields(groupBy(from.Samples, path)) {
			return path
		}
	}
	return nil
}

func namedLikeKind(name string) bool {
	bare := strings.ToLower(strings.NewReplacer("_", "", "$", "", "@", "", "-", "").Replace(name))
	for _, owner := range []string{"document", "doc", "entity", "item", "record", "object", "event"} {
		bare = strings.TrimPrefix(bare, owner)
	}
	return slices.Contains([]string{"type", "kind", "typename", "discriminator", "class", "t", ""}, bare)
}

func groupBy(samples []item.Value, path item.Path) [][]item.Value {
	var groups [][]item.Value
	for _, sample := range samples {
		i := slices.IndexFunc(groups, func(group []item.Value) bool { return group[0].At(path) == sample.At(path) })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], sample)
	}
	return groups
}

// differInFields reports whether some group has a field that another lacks altogether.
func differInFields(groups [][]item.Value) bool {
	all, _ := columnsOf(slices.Concat(groups...))
	return slices.ContainsFunc(groups, func(group []item.Value) bool {
		own, _ := columnsOf(group)
		return len(own) < len(all)
	})
}
