package shape

import (
	"iter"
	"slices"

	"github.com/tiebreak-sim/tiebreak/core/internal/random"
	"github.com/tiebreak-sim/tiebreak/core/item"
)

// First returns the first sample, brought within what the spec declares.
func (s *Shape) First() item.Value { return s.conform(s.seen[0]) }

// Sample returns one of the samples, brought within what the spec declares.
func (s *Shape) Sample(rng *random.Source) item.Value { return s.conform(random.Pick(rng, s.seen)) }

// Samples returns all that [Shape.Sample] picks from.
func (s *Shape) Samples() []item.Value {
	samples := make([]item.Value, len(s.seen))
	for i, sample := range s.seen {
		samples[i] = s.conform(sample)
	}
	return samples
}

// conform replaces what lies outside a declared list of values or range.
func (s *Shape) conform(value item.Value) item.Value {
	f, isNumber := value.Float()
	switch d := s.declared; {
	case !value.Defined():
	case len(d.Values) > 0 && !slices.Contains(d.Values, value.Canonical()):
		return d.Values[0]
	case len(d.Range) > 0 && isNumber && (f < d.Range[0] || f > d.Range[1]):
		return item.FromFloat(min(max(f, d.Range[0]), d.Range[1]))
	case value.Kind() == item.Object && s.restricted:
		for _, field := range s.fields {
			if field.restricted {
				value = value.With(field.name(), field.conform(value.Field(field.name())))
			}
		}
	case value.Kind() == item.Array && s.list != nil && s.restricted:
		var elements []item.Value
		for element := range value.Elements() {
			elements = append(elements, s.list.element.conform(element))
		}
		return item.FromElements(s.list.tidy(elements)...)
	}
	return value
}

// Fresh returns a value that owes nothing to any other version.
func (s *Shape) Fresh(rng *random.Source) item.Value { return s.Scramble(rng, s.Sample(rng)) }

// Scramble changes about half of a value, and nothing that is constant.
func (s *Shape) Scramble(rng *random.Source, value item.Value) item.Value {
	if value.Kind() != item.Object {
		return s.Mutate(rng, value, value)
	}
	const changesMax = 12
	for range min(len(s.fields), changesMax) {
		value = s.Mutate(rng, value, value)
	}
	return value
}

// Mutate changes one thing in a value. The rival is what another writer holds there, if anything.
func (s *Shape) Mutate(rng *random.Source, value, rival item.Value) item.Value {
	switch {
	case s.constant:
		return value
	case s.optional && value.Defined() && !s.needed && rng.Chance(20):
		return item.Value{}
	case rival.Defined() && rival != value && len(s.Path) > 0 && !s.needed && rng.Chance(15):
		return rival
	case len(s.declared.Values) > 0:
		return s.scalar.draw(rng, rival)
	case !value.Defined() || s.mixed && rng.Chance(25):
		return s.Sample(rng)
	case value.Kind() == item.Object && len(s.sizes) > 0 && rng.Chance(15):
		return s.grow(rng, value)
	case value.Kind() == item.Object:
		if field := s.pick(rng); field != nil {
			return value.With(field.name(), field.Mutate(rng, value.Field(field.name()), rival.Field(field.name())))
		}
	case value.Kind() == item.Array && s.list != nil:
		return s.list.mutate(rng, value, rival)
	case len(s.scalar.pool) > 0:
		return s.scalar.draw(rng, rival)
	}
	return value
}

// TowardsLiterals is [Shape.Mutate] towards the script's literals.
func (s *Shape) TowardsLiterals(rng *random.Source, value, rival item.Value) item.Value {
	if !value.Defined() {
		value = s.Sample(rng)
	}
	targets := slices.DeleteFunc(slices.Clone(s.fields), func(f *Shape) bool { return !f.targeted })
	switch {
	case !s.targeted:
	case value.Kind() == item.Object && len(targets) > 0:
		field := random.Pick(rng, targets)
		return value.With(field.name(), field.TowardsLiterals(rng, value.Field(field.name()), rival.Field(field.name())))
	case value.Kind() == item.Array && s.list != nil:
		return s.list.towardsLiterals(rng, value, rival)
	case len(s.scalar.pool) > 0:
		return s.scalar.towardsLiterals(rng, rival)
	}
	return s.Mutate(rng, value, rival)
}

// pick chooses a field by weight. Those that the script reads get at least half the turns, however
// many others there are.
func (s *Shape) pick(rng *random.Source) *Shape {
	onlyRead := rng.Chance(50) && slices.ContainsFunc(s.fields, func(f *Shape) bool { return f.weight > 1 })
	var chosen *Shape
	total := 0
	for _, field := range s.fields {
		if field.weight == 0 || onlyRead && field.weight == 1 {
			continue
		}
		if total += field.weight; rng.Below(total) < field.weight {
			chosen = field
		}
	}
	return chosen
}

// Alternatives returns up to n other values for a place, with its extremes among the first.
func (s *Shape) Alternatives(rng *random.Source, value item.Value, n int) []item.Value {
	var all []item.Value
	if f, ok := value.Float(); ok && s.scalar.numeric {
		all = append(all, s.scalar.number(f+1), s.scalar.number(f-1), s.scalar.number(f+f+100_000))
	}
	if len(s.scalar.pool) <= n {
		all = append(all, s.scalar.pool...)
	}
	for range 2 * n {
		all = append(all, s.Mutate(rng, value, value))
	}
	all = slices.DeleteFunc(distinct(all), func(v item.Value) bool { return v == value || !v.Defined() })
	return all[:min(len(all), n)]
}

// Smaller yields simpler forms of the versions of one item, in which an undefined version stays so.
// A field is left out only if the script never names it, or the samples show that it may be absent.
func (s *Shape) Smaller(versions []item.Value) iter.Seq[[]item.Value] {
	return func(yield func([]item.Value) bool) { s.smaller(versions, yield) }
}

func (s *Shape) smaller(versions []item.Value, yield func([]item.Value) bool) bool {
	offer := func(change func(i int, v item.Value) item.Value) bool {
		changed := slices.Clone(versions)
		for i, v := range versions {
			if v.Defined() {
				changed[i] = change(i, v)
			}
		}
		return slices.Equal(changed, versions) || yield(changed)
	}
	for _, field := range s.fields {
		name := field.name()
		if !field.needed && (field.usage == nil && len(s.Path) == 0 || field.optional) &&
			!offer(func(_ int, v item.Value) item.Value { return v.WithAt(item.Path{name}, item.Value{}) }) {
			return false
		}
		parts := make([]item.Value, len(versions))
		for i, v := range versions {
			parts[i] = v.Field(name)
		}
		put := func(parts []item.Value) bool {
			return offer(func(i int, v item.Value) item.Value {
				if v.Kind() != item.Object {
					return v
				}
				return v.With(name, parts[i])
			})
		}
		if !field.constant && !field.smaller(parts, put) {
			return false
		}
	}
	if s.list != nil {
		return s.list.smaller(versions, offer)
	}
	for _, simple := range s.scalar.pool[:min(len(s.scalar.pool), 3)] {
		rank := slices.Index(s.scalar.pool, simple)
		simpler := func(v item.Value) bool { return v.Kind() == simple.Kind() && !slices.Contains(s.scalar.pool[:rank], v) }
		for _, old := range distinct(versions) {
			if simpler(old) && !offer(func(_ int, v item.Value) item.Value {
				if v == old {
					return simple
				}
				return v
			}) {
				return false
			}
		}
	}
	return true
}

// smaller drops an element from every version that has it, and then from one at a time.
func (l *list) smaller(versions []item.Value, offer func(func(int, item.Value) item.Value) bool) bool {
	const everyVersion = -1
	for only := everyVersion; only < len(versions) && !l.tuple; only++ {
		var keys []item.Value
		for _, version := range versions {
			for element := range version.Elements() {
				keys = append(keys, element.At(l.key))
			}
		}
		for _, key := range distinct(keys) {
			drop := func(i int, v item.Value) item.Value {
				kept := slices.DeleteFunc(slices.Collect(v.Elements()), func(element item.Value) bool { return element.At(l.key) == key })
				if v.Kind() != item.Array || only != everyVersion && i != only || len(kept) < l.least {
					return v
				}
				return item.FromElements(kept...)
			}
			if !offer(drop) {
				return false
			}
		}
	}
	return true
}

// Like returns a value with all that is constant taken from another version of the same item.
func (s *Shape) Like(value, other item.Value) item.Value {
	if s.constant {
		return other
	}
	for _, field := range s.fields {
		if value.Kind() != item.Object || !field.constant && len(field.fields) == 0 {
			continue
		}
		own := value.Field(field.name())
		if like := field.Like(own, other.Field(field.name())); like != own {
			value = value.With(field.name(), like)
		}
	}
	return s.alignTwins(value)
}

// Bare returns an item with only its keys and the fields that the script names.
func (s *Shape) Bare(it item.Value) item.Value {
	for _, field := range s.fields {
		if !field.needed && field.usage == nil {
			it = it.WithAt(field.Path, item.Value{})
		}
	}
	return it
}
