package schema

import (
	"maps"
	"slices"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// costMax is the most subschemas that one value may be held against. A few lines of allOf can double
// that thirty times over, and then no item would ever be judged.
const costMax = 2000

// costs holds that number for each subschema that has been met.
type costs map[*jsonschema.Schema]int

// tooCostly reports whether any place in an item is over the limit.
func tooCostly(root *jsonschema.Schema) bool {
	known := costs{}
	return slices.ContainsFunc(everyPart(root), func(part *jsonschema.Schema) bool { return known.of(part) > costMax })
}

// everyPart lists a schema and all that is in it, each once.
func everyPart(root *jsonschema.Schema) (parts []*jsonschema.Schema) {
	met := map[*jsonschema.Schema]bool{nil: true}
	for open := []*jsonschema.Schema{root}; len(open) > 0; open = open[1:] {
		if part := open[0]; !met[part] {
			met[part] = true
			parts = append(parts, part)
			open = append(open, slices.Concat(besides(part), below(part))...)
		}
	}
	return parts
}

func (known costs) of(part *jsonschema.Schema) int {
	if part == nil || known[part] > 0 {
		return known[part]
	}
	known[part] = 1 // The library refuses a loop when it meets one.
	total := 1
	for _, other := range besides(part) {
		total = min(total+known.of(other), costMax+1)
	}
	known[part] = total
	return total
}

// besides lists the subschemas that judge the same value as a schema.
func besides(part *jsonschema.Schema) []*jsonschema.Schema {
	single := []*jsonschema.Schema{part.Ref, part.Not, part.If, part.Then, part.Else}
	return slices.Concat(single, part.AllOf, part.AnyOf, part.OneOf, slices.Collect(maps.Values(part.DependentSchemas)))
}

// below lists those that judge its fields and elements.
func below(part *jsonschema.Schema) []*jsonschema.Schema {
	others, _ := part.AdditionalProperties.(*jsonschema.Schema)
	single := []*jsonschema.Schema{others, childOf(part, "*"), part.Contains, part.PropertyNames}
	return slices.Concat(single, part.PrefixItems, slices.Collect(maps.Values(part.Properties)), slices.Collect(maps.Values(part.PatternProperties)))
}
