package shape

import (
	"slices"
	"strings"

	"github.com/tiebreak-sim/tiebreak/core/check/internal/js"
	"github.com/tiebreak-sim/tiebreak/core/internal/invariant"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// buildItem returns the shape of one kind of item.
func (from Source) buildItem() *Shape {
	from.schemaPlaces = new(0)
	samples := make([]item.Value, len(from.Samples))
	for i, sample := range from.Samples {
		samples[i] = from.trim(sample.Content(), from.Script.Item)
		if !from.Schema.Allows(samples[i]) { // The schema needs what was cut.
			samples[i] = sample.Content()
		}
	}
	if len(samples) == 0 {
		samples = from.invent()
	}
	for i := range samples {
		samples[i] = from.complete(samples[i])
	}
	return from.build(nil, samples, from.Script.Item)
}

// trim cuts a large sample down, since more of the same only makes each case slower.
func (from Source) trim(value item.Value, usage *js.Usage) item.Value {
	const smallBytes, elementsMax, unnamedMax, textMax = 1024, 16, 32, 256
	if len(value.String()) <= smallBytes {
		return value
	}
	switch value.Kind() {
	case item.String:
		if text := []rune(value.Text()); usage == nil {
			return item.FromString(string(text[:min(len(text), textMax)]))
		}
	case item.Array:
		var kept []item.Value
		for element := range value.Elements() {
			if len(kept) >= elementsMax && (usage == nil || len(usage.Lengths) == 0) {
				break
			}
			kept = append(kept, from.trim(element, usage.Child(invariant.Any)))
		}
		return item.FromElements(kept...)
	case item.Object:
		var kept []item.Member
		unnamed := 0
		for name, member := range value.Members() {
			if name != "id" && !strings.Contains(from.Text, name) {
				if unnamed++; unnamed > unnamedMax {
					continue
				}
			}
			kept = append(kept, item.Member{Name: name, Value: from.trim(member, usage.Child(name))})
		}
		return item.FromMembers(kept...)
	}
	return value
}

// complete gives a sample an id and the fields of the container's keys.
func (from Source) complete(sample item.Value) item.Value {
	if id := sample.Field("id").Text(); id == "" || strings.ContainsAny(id, `/\`) {
		sample = sample.With("id", item.FromString("item1"))
	}
	for _, path := range slices.Concat(from.PartitionKey, slices.Concat(from.UniqueKeys...)) {
		if !sample.At(path).Defined() && !slices.ContainsFunc(from.Samples, func(s item.Value) bool { return s.At(path).Defined() }) {
			sample = sample.WithAt(path, item.FromString(path[len(path)-1]+"1"))
		}
	}
	return sample
}
